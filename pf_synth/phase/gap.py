"""A planned difference of two energies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pf_synth.circuits import Accuracy
from pf_synth.circuits.counts import add_up
from pf_synth.fault_tolerant import FaultTolerantCounts
from pf_synth.formulae import Formula
from pf_synth.hamiltonians.base import describe
from pf_synth.phase.budget import error_record
from pf_synth.phase.coherent.estimation import GapShare
from pf_synth.phase.estimation import PhaseEstimation, method_of
from pf_synth.support.errors import InputError
from pf_synth.support.members import OptionalMembers
from pf_synth.support.records import Record, fields_of, record

_SHARED_TOPICS = "basis", "active_space", "formula", "version"


@dataclass(frozen=True, eq=False, repr=False)
class EnergyGap(OptionalMembers):
    """Two phase estimations with one formula and one step. Made by `energy_gap`.

    The formula moves the two levels by s1 and s2, and their gap by s2 - s1. Where that is measured,
    only the difference is charged, and each energy on its own may be off by more than `precision`.
    It has `decode` if both estimations do.

    Attributes:
        estimations: Those of the two levels, in the order given. Each has its circuits, its runs,
            and the precision that its own energy has.
        precision: The error that was asked of the second energy less the first.
        confidence: The probability that all runs together keep to it, or "rms".
    """

    estimations: tuple[PhaseEstimation, PhaseEstimation]
    precision: float
    confidence: float | str

    _optional = frozenset({"decode"})

    @property
    def formula(self) -> Formula:
        """The product formula."""
        return self.estimations[0].formula

    @property
    def time_step(self) -> float:
        """The time of one repetition of the kernel."""
        return self.estimations[0].time_step

    @cached_property
    def total_counts(self) -> FaultTolerantCounts | None:
        """The counts of all runs of both levels, or None if an overlap is not known.

        The runs come one after another, so `qubits` is that of the wider.
        """
        first, second = (own.total_counts for own in self.estimations)
        if first is None or second is None:
            return None
        return replace(add_up(first, second), qubits=max(first.qubits, second.qubits))

    @cached_property
    def trotter(self) -> Accuracy:
        """The Trotter error of the gap: a difference if it is measured, and else a sum."""
        if self._shares:
            half = self._shares[0].trotter
            return replace(half, value=2 * half.value, covers=self._covers)
        parts = [own.budget.trotter for own in self.estimations]
        methods = "; and ".join(dict.fromkeys(own.method for own in parts))
        return _summed(parts, f"the sum of the two levels' own, by {methods}", self._covers)

    @cached_property
    def accuracy(self) -> Accuracy:
        """The error of the decoded gap. Its `method` says how each part is known."""
        chance = self.confidence
        sense = (
            "as a root mean square"
            if isinstance(chance, str)
            else f"at {100 * chance:g}% confidence"
        )
        is_coherent = all(own.shots == 1 for own in self.estimations)
        method = (
            f"{sense}: resolution {self._resolution:.2g} "
            f"({'computed' if is_coherent else 'estimated'}), rotation synthesis "
            f"{self._synthesis:.2g} (allowed for) and Trotter error {self.trotter} "
            f"({self.trotter.method})"
        )
        whole = _summed([own.accuracy for own in self.estimations], method, self._covers)
        whole = replace(whole, assumptions=self._by_level(whole.assumptions))
        if not self._shares:
            return whole
        return replace(whole, value=self.trotter.value + self._resolution + self._synthesis)

    def _by_level(self, assumptions: Sequence[str]) -> tuple[str, ...]:
        """Say which level an assumption is about, unless it is about both."""
        lower, upper = (own.accuracy.assumptions for own in self.estimations)
        prefixes = {(True, False): "Lower: ", (False, True): "Upper: "}
        return tuple(prefixes.get((own in lower, own in upper), "") + own for own in assumptions)

    @property
    def assumptions(self) -> dict[str, str]:
        """What both levels rest on, by topic. Each of the `estimations` has the rest."""
        first, second = (own.assumptions for own in self.estimations)
        found = {topic: first[topic] for topic in _SHARED_TOPICS}
        found["error"] = (
            f"The error of the gap is {self.accuracy.value:.3g}, {self.accuracy.method}."
        )
        for prefix, own in (("lower", first), ("upper", second)):
            found |= {f"{prefix}_{topic}": own[topic] for topic in ("level", "input", "runs")}
        return found

    def decode(self, counts: Sequence[Any]) -> float:
        """Return the second energy less the first.

        Args:
            counts: For each of the two `estimations`, what its own `decode` takes.

        Raises:
            InputError: If there are not two entries, or one does not fit its circuits.
        """
        if hasattr(counts, "get_counts"):
            counts = counts.get_counts()
        if not hasattr(counts, "__len__") or hasattr(counts, "keys") or len(counts) != 2:
            raise InputError("counts must have two entries: those of each level's runs, in order")
        first, second = (
            own.decode(seen) for own, seen in zip(self.estimations, counts, strict=True)
        )
        return second - first

    def to_dict(self) -> Record:
        """Return one flat record of plain values, as a row of a table.

        It has the plan, the errors with the kind of each, the counts with the prefix "total_", and
        each of the `assumptions` with the prefix "assumption_".
        """
        first, second = self.estimations
        found = describe(first.hamiltonian)
        for prefix, own in (("lower", first), ("upper", second)):
            values = record(
                level=own.level, energy=own.level_energy, overlap=own.overlap, runs=own.runs
            )
            found |= {f"{prefix}_{name}": value for name, value in values.items()}
        lower, upper = first.level_energy, second.level_energy
        is_coherent = first.shots == second.shots == 1
        return {
            **found,
            **record(
                gap=None if lower is None or upper is None else upper - lower,
                state=", and ".join(dict.fromkeys(own.state for own in self.estimations)),
                precision=self.precision,
                confidence=self.confidence,
                **method_of(first),
            ),
            **error_record(self.accuracy, self.trotter, self._resolution, self._synthesis),
            **record(resolution_kind="computed" if is_coherent else "estimated"),
            **fields_of(FaultTolerantCounts, self.total_counts, "total_"),
            **{f"assumption_{topic}": text for topic, text in self.assumptions.items()},
        }

    def _check_member(self, name: str) -> None:
        for own in self.estimations:
            own._check_member(name)

    @property
    def _shares(self) -> list[GapShare]:
        """Each level's half of the errors, if they were found together."""
        return [share for own in self.estimations if (share := getattr(own, "_in_gap", None))]

    @property
    def _resolution(self) -> float:
        if self._shares:
            return sum(own.resolution for own in self._shares)
        return sum(own.budget.resolution for own in self.estimations)

    @property
    def _synthesis(self) -> float:
        return sum(own.budget.synthesis for own in self.estimations)

    @property
    def _covers(self) -> str:
        return "{1} less {0}".format(*(own.level for own in self.estimations))

    def __repr__(self) -> str:
        total = self.total_counts
        cost = f"{total.t_gates:.3g} T gates in all" if total else "runs unknown"
        if total and total.toffolis:
            cost = f"{total.t_gates:.3g} T and {total.toffolis:.3g} Toffoli gates in all"
        return (
            f"<EnergyGap of {self._covers}: {self.formula.name} with step {self.time_step:.3g}, "
            f"{cost}, error {self.accuracy}>"
        )


def _summed(parts: Sequence[Accuracy], method: str, covers: str) -> Accuracy:
    """Return the sum of two errors, which is of the less certain kind."""
    kind = min((own.kind for own in parts), key=["estimated", "measured", "bound"].index)
    low, high = map(sum, zip(*(own.range or (0.0, own.value) for own in parts), strict=True))
    return Accuracy(
        sum(own.value for own in parts),
        kind,
        method,
        (low, high) if kind == "estimated" else None,
        covers,
        tuple(dict.fromkeys(terms for own in parts for terms in own.dropped)),
        tuple(dict.fromkeys(text for own in parts for text in own.assumptions)),
    )
