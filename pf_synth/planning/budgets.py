"""A largest depth, or a largest number of two-qubit gates."""

import math
from dataclasses import dataclass
from typing import Any, Self

from pf_synth.support.checks import integer


@dataclass(frozen=True)
class GateBudget:
    """The most that some counts may be, by their names."""

    limits: dict[str, int]

    @classmethod
    def read(cls, max_depth: Any, max_two_qubit: Any) -> Self | None:
        given = {"depth": max_depth, "two_qubit": max_two_qubit}
        limits = {k: integer(f"max_{k}", v, minimum=0) for k, v in given.items() if v is not None}
        return cls(limits) if limits else None

    def share(self, counts: Any) -> float:
        """Return the largest share of a limit that some counts take: under 1 if they fit."""
        return max(getattr(counts, name) / (limit + 0.5) for name, limit in self.limits.items())

    def fits(self, counts: Any) -> bool:
        return self.share(counts) < 1

    def just_under(self, counts: Any) -> Self:
        """Return this budget, scaled up until some counts only just fail to fit."""
        share = self.share(counts)
        return type(self)(
            {k: math.ceil(share * (n + 0.5) - 1e-6) - 1 for k, n in self.limits.items()}
        )

    def raised_to(self, counts: Any) -> Self:
        """Return this budget, with each limit raised as far as some counts need."""
        return type(self)({k: max(getattr(counts, k), n) for k, n in self.limits.items()})

    def __str__(self) -> str:
        return " and ".join(f"max_{name}={limit}" for name, limit in self.limits.items())
