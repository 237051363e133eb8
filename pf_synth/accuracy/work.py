"""The one budget of work that covers a whole plan."""

from collections.abc import Callable


class OverBudgetError(Exception):
    """A figure would take more work than is left for it."""


class WorkBudget:
    """Amplitude updates that are `left` to spend. Gauges charge it, and the search watches it."""

    def __init__(self, total: float) -> None:
        self.total = self.left = total

    def spend(self, work: float) -> None:
        self.left -= work

    def require(self, work: float) -> None:
        if work > self.left:
            raise OverBudgetError

    def allowance(self, share: float) -> Callable[[], bool]:
        """Return a test of whether less than a share of what is left now has been spent since."""
        floor = self.left - share * max(self.left, 0)
        return lambda: self.left > floor
