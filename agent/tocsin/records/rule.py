"""What a rule of the config asks of its output, once an alert has met its conditions."""


class Rule:
    pattern: str | None = None  # None: the output's own
    cycle_s: float | None = None  # likewise
    min_senders = 1

    def __init__(self, number: int, output: str, is_for_sign: bool) -> None:
        self.number = number  # its place in the config: the first that is met counts
        self.output = output
        self.is_for_sign = is_for_sign
