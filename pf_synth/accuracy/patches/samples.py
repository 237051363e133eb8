"""Samples, and the rule that scales their errors up."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from pf_synth.accuracy import effort
from pf_synth.accuracy.metrics import Metric
from pf_synth.circuits import GateSequence
from pf_synth.hamiltonians import QubitHamiltonian
from pf_synth.simulation.spaces import CALL_WORK
from pf_synth.simulation.states import State
from pf_synth.simulation.system import Sector, System
from pf_synth.splittings import Splitting
from pf_synth.splittings.terms import combined, to_operator
from pf_synth.support import margins
from pf_synth.support.work import WorkBudget


class Size(NamedTuple):
    """Numbers that the two parts of a system's error are proportional to.

    Attributes:
        mixing: For the part that mixes levels. It is of first order in the couplings.
        drift: For the part that shifts levels, which is of second order and grows with time.
    """

    mixing: float
    drift: float


def effective_order(sequence: GateSequence) -> int:
    """Return the power of a system's frequencies that the error follows."""
    return sequence.order if sequence.order <= 2 else max(sequence.order, effort.PRACTICAL_ORDER)


def ratio(whole: np.ndarray, part: np.ndarray) -> np.ndarray:
    """Return how many times larger sizes are than those of samples; 1 where those are 0."""
    return np.where(part > 0, whole, 1) / np.where(part > 0, part, 1)


@dataclass(frozen=True, eq=False)
class Sample:
    """A system small enough for dense matrices."""

    system: System
    splitting: Splitting

    @classmethod
    def of_fragments(
        cls,
        splitting: Splitting,
        *,
        electrons: int | None = None,
        inputs: State | np.ndarray | None = None,
    ) -> Self:
        """Return the sample whose Hamiltonian is the sum of a splitting's fragments."""
        terms = combined(term for own in splitting.fragment_terms() or () for term in own)
        h = QubitHamiltonian(terms=to_operator(terms, splitting.num_qubits), electrons=electrons)
        return cls(System(h, inputs), replace(splitting, constant=0.0))

    def errors(
        self, metric: Metric, sequence: GateSequence, budget: WorkBudget
    ) -> tuple[float, float]:
        """Measure the error of the same blocks here, and the part that shifted levels explain."""
        budget.spend(self.work(metric, sequence))
        own = replace(sequence, splitting=self.splitting)
        total, drift = np.max(
            [metric.of_sector(self.system, s, own) for s in self._sectors], axis=0
        )
        return float(total), float(min(drift, total))

    def work(self, metric: Metric, sequence: GateSequence) -> float:
        return sum(
            CALL_WORK + space.unitary_work(sequence) + metric.dense_work * space.dimension**3
            for space, *_ in self._sectors
        )

    @cached_property
    def _sectors(self) -> list[Sector]:
        return self.system.sectors(self.splitting)


class Cover(NamedTuple):
    """Samples that together stand for the whole system.

    Attributes:
        scales: For a sequence, the factors of each sample's mixing and drift, as rows or as one.
    """

    samples: Sequence[Sample]
    scales: Callable[[GateSequence], np.ndarray]

    def error(self, metric: Metric, sequence: GateSequence, budget: WorkBudget) -> float:
        total, drift = np.transpose([s.errors(metric, sequence, budget) for s in self.samples])
        parts = np.c_[np.sqrt(total**2 - drift**2), drift] * self.scales(sequence)
        return math.fsum(np.linalg.norm(parts, axis=1))


class Extrapolation(NamedTuple):
    """Covers of one system, and how they were taken. The first runs at the true pace."""

    covers: Sequence[Cover]
    method: str
    safety: margins.Safety

    def error(self, metric: Metric, sequence: GateSequence, budget: WorkBudget) -> float:
        """Return the covers' mean, or the first if that is more: it alone meets resonances."""
        errors = [cover.error(metric, sequence, budget) for cover in self.covers]
        return self.safety_factor(sequence) * max(errors[0], float(np.mean(errors)))

    def safety_factor(self, sequence: GateSequence) -> float:
        length = float(np.interp(sequence.core.sweeps, margins.SHORT_AND_LONG_SWEEPS, (0, 1)))
        extra = max(margins.SAFETY_PER_ORDER * (sequence.order - 4), self.safety.leak * length)
        return self.safety.factor * (1 + extra)

    def work(self, metric: Metric, sequence: GateSequence) -> float:
        return sum(s.work(metric, sequence) for cover in self.covers for s in cover.samples)


class Sampler(ABC):
    """Takes the samples of one splitting. Its constructor raises `NotApplicableError`.

    Attributes:
        sketch: From few or small samples, which only rank candidates.
    """

    sketch: Extrapolation

    @cached_property
    def full(self) -> Extrapolation:
        """The extrapolation behind the error that is reported."""
        return self._full()

    def full_work(self, metric: Metric, sequence: GateSequence) -> float:
        """Return what an error from `full` costs, without taking its samples to find out."""
        if "full" in vars(self):
            return self.full.work(metric, sequence)
        return effort.MOST_PATCHES * effort.PATCH_WORK

    @abstractmethod
    def _full(self) -> Extrapolation: ...
