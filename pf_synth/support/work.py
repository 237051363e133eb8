"""The one budget of work that covers a whole plan."""

from collections.abc import Callable, Iterator
from typing import Any

Mapper = Callable[..., Iterator[Any]]  # as `Executor.map`


class OverBudgetError(Exception):
    """Finding an error would take more work than is left for it."""


class WorkBudget:
    """Amplitude updates that are `left` to spend. Estimators charge it, and the search watches it.

    Attributes:
        mapper: Runs independent parts of the work, as `map` does.
        asked: The error that is sought, if any. One far from it need not be found precisely.
    """

    def __init__(self, total: float, mapper: Mapper = map, asked: float = 0.0) -> None:
        self.total = self.left = total
        self.mapper = mapper
        self.asked = asked

    def spend(self, work: float) -> None:
        self.left -= work

    def require(self, work: float) -> None:
        if work > self.left:
            raise OverBudgetError

    def allowance(self, share: float) -> Callable[[], bool]:
        """Return a test of whether less than a share of what is left now has been spent since."""
        floor = self.left - share * max(self.left, 0)
        return lambda: self.left > floor
