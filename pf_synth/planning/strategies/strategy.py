"""What the planner asks of a strategy."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from enum import Enum, auto

from pf_synth.evolution import Evolution
from pf_synth.planning.request import Request


class Role(Enum):
    """Why a strategy takes part, in the order of asking."""

    FORCED = auto()  # the user wants it in place of the default ones
    DEFAULT = auto()  # it is asked unless a forced one has a candidate
    INVITED = auto()  # the user lets it compete


class Strategy(ABC):
    """One way to make circuits. An instance serves one call, and sees its longest time first."""

    @abstractmethod
    def role(self, request: Request) -> Role | None:
        """Return None if it does not apply. Raise `InputError` if it is asked for and cannot."""

    @abstractmethod
    def candidates(self, request: Request, found: Sequence[Evolution]) -> Iterable[Evolution]:
        """Return evolutions that may beat those `found` so far.

        The planner assesses one that has no `accuracy`. One that is over the budget only serves to
        tell the user what budget would do.

        Raises:
            UnreachableError: If it cannot meet the error. Unless it is forced, others are asked.
        """
