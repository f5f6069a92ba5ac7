"""From a payload and a position to judged alerts."""
