"""The outcome of one run of one scenario."""

from os import PathLike

from tocsin_sim.judging import JudgedRun, Outcome

__all__ = ["Outcome", "Result"]


class Result(JudgedRun):
    def write_report(self, path: str | PathLike[str]) -> None:
        from tocsin_sim.report.page import write

        write([self], path)
