"""What a warning has done at this receiver."""

from tocsin.records.alert import NO_GRAVITY

# The states of a cycle. A reboot interrupts one, and it resumes once.
FIRST, INTERRUPTED, RESUMED, ALL_CLEAR = range(4)


class Cycle:
    def __init__(self, state: int, start_ms: int, length_ms: int) -> None:
        self.state = state
        self.start_ms = start_ms
        self.length_ms = length_ms

    @property
    def is_warning(self) -> bool:
        return self.state in (FIRST, RESUMED)

    def left_ms(self, now_ms: int) -> int:
        return self.length_ms - (0 if self.state == INTERRUPTED else now_ms - self.start_ms)


class LocalWarning:
    is_changed = False  # since the table last asked

    def __init__(self) -> None:
        self.announced: dict[str, int] = {}  # by output: the gravity
        self.cycles: dict[str, Cycle] = {}  # by output
        self.warned: list[str] = []  # the sirens that have sounded
        self.cleared: list[str] = []  # those of them that have since had their all-clear

    def is_news(self, output: str, gravity: int) -> bool:
        return gravity > self.announced.get(output, NO_GRAVITY)

    def owes_all_clear(self, siren: str) -> bool:
        return siren in self.warned and siren not in self.cleared

    def owed(self) -> list[str]:
        return [siren for siren in self.warned if siren not in self.cleared]

    def take_on(self, sirens: list[str]) -> None:
        self.warned += [siren for siren in sirens if siren not in self.warned]

    def sound(self, output: str, is_siren: bool, gravity: int, cycle: Cycle) -> None:
        self.announced[output] = gravity
        if is_siren:
            self.take_on([output])
            self.cleared = [siren for siren in self.cleared if siren != output]
        self.set_cycle(output, cycle)

    def give_all_clear(self, siren: str, cycle: Cycle) -> None:
        self.cleared.append(siren)
        self.set_cycle(siren, cycle)

    def set_cycle(self, output: str, cycle: Cycle | None) -> None:
        if cycle:
            self.cycles[output] = cycle
        else:
            del self.cycles[output]
        self.is_changed = True
