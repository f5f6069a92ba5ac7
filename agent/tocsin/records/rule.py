"""What a rule of the config asks of its output, once an alert has met its conditions."""


class Rule:
    def __init__(
        self, number: int, output: str, is_for_sign: bool, pattern: str | None, min_senders: int
    ) -> None:
        self.number = number  # its place in the config: the first that is met counts
        self.output = output
        self.is_for_sign = is_for_sign
        self.pattern = pattern
        self.min_senders = min_senders
