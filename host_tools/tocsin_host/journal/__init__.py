"""Reads a receiver's journal back, and prints it."""
