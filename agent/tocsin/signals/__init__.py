"""From the warnings that stand to a signal for each output."""
