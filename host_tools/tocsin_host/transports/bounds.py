"""How much any line reads at once, and how long it waits."""

READ_BYTES = 4096
CONNECT_TIMEOUT_S = 5
STALL_TIMEOUT_S = 30
