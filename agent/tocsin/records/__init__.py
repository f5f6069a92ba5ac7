"""The small records that the rooms hand to one another."""
