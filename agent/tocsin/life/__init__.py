"""Which warnings stand, what each has done here, and what time it is."""
