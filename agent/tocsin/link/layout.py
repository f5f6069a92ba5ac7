"""How a message is cut into symbols, groups and blocks. See docs/wire-format.md."""

BLOCK_SYMBOLS = 64
MAX_LANES = 8


class Layout:
    """A message is a run of groups. A group deals its symbols in turn to its lanes, the blocks of
    the erasure code, so that a burst of loss is shared among them."""

    def __init__(self, length: int, symbol_bytes: int) -> None:
        self.length = length
        self.symbol_bytes = symbol_bytes
        self.symbols = -(-length // symbol_bytes)
        most_lanes = max(1, min(MAX_LANES, 1024 // symbol_bytes))
        self._group_symbols = BLOCK_SYMBOLS * most_lanes
        self.groups = -(-self.symbols // self._group_symbols)

    def group(self, group: int) -> "tuple[int, int, int]":
        """The group's first symbol, its count of symbols and its count of lanes."""
        count, longer = divmod(self.symbols, self.groups)
        first = group * count + min(group, longer)
        if group < longer:
            count += 1
        return first, count, -(-count // BLOCK_SYMBOLS)

    def is_in_first_group(self, block: int) -> bool:
        return block < MAX_LANES

    def needed(self, block: int) -> int:
        """How many symbols rebuild the block; 0 if the message has no such block."""
        group, lane = divmod(block, MAX_LANES)
        _, count, lanes = self.group(group)
        return -((lane - count) // lanes) if group < self.groups and lane < lanes else 0

    def blocks(self, group: int) -> range:
        return range(group * MAX_LANES, group * MAX_LANES + self.group(group)[2])
