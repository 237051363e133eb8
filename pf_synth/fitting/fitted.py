"""Fitted steps, and the splitting whose one forward sweep runs them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from pf_synth.fitting.rotations import Rotations, joined
from pf_synth.fitting.target import Target
from pf_synth.splittings import BasisChange, Cost, Gate, Splitting, Term, TermGroup
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.gates import cost_of
from pf_synth.splittings.splitting import SAME_BASIS, PauliFragment
from pf_synth.splittings.synthesis import group_gates

_SAME_TIME = 1e-11  # as after printing it with twelve digits


class FittedStep(NamedTuple):
    """The `processor`, the `kernel` and the inverse processor make up one step.

    Attributes:
        middle: The place in the kernel from which errors are followed to both ends.
        resolution: The size of the smallest strings that the fit saw.
    """

    processor: Rotations
    kernel: Rotations
    middle: int
    resolution: float

    @property
    def whole(self) -> tuple[Rotations, int]:
        """All rotations, and the middle among them."""
        parts = self.processor, self.kernel, self.processor.inverse()
        return joined(parts), len(self.processor.angles) + self.middle


class Fit(NamedTuple):
    """Steps of time `step` that run in turn. Without a drive they may repeat."""

    step: float
    steps: Sequence[FittedStep]

    @property
    def span(self) -> float:
        return self.step * len(self.steps)

    def reps_in(self, time: float) -> int:
        """Return how many spans make up a time, or 0 if no whole number does."""
        reps = round(time / self.span)
        return reps if reps > 0 and math.isclose(reps * self.span, time, rel_tol=_SAME_TIME) else 0


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedSplitting(Splitting):
    """Each layer of gates is a fragment, and the processor is the first basis change."""

    fit: Fit
    target: Target

    @classmethod
    def of(cls, fit: Fit, target: Target) -> Self:
        kernels = joined(step.kernel for step in fit.steps)
        rates = Rotations(kernels.paulis, kernels.angles / fit.span)
        frame, processor = target.frame, fit.steps[0].processor
        fragments = [PauliFragment(_unframed(own, frame), own) for own in _layers(rates)]
        entrance = BasisChange(frame.gates) if frame else SAME_BASIS
        entrance = _Processor(processor, frame) if len(processor.angles) else entrance
        basis_changes = [entrance, *[SAME_BASIS] * (len(fragments) - 1)]
        original = target.splitting
        own = original.num_qubits, original.constant, fragments, basis_changes
        return cls("fitted", *own, fitted_to=original, fit=fit, target=target)


class _Processor(BasisChange):
    clifford = False

    def __init__(self, rotations: Rotations, frame: Frame | None) -> None:
        super().__init__(frame.gates if frame else ())
        self._frame = frame
        self._groups = [group for layer in _layers(rotations) for group in layer]

    @property
    def groups(self) -> Sequence[TermGroup]:
        rotations = [(term,) for group in self._groups for term in group if term.coefficient]
        return _unframed(rotations, self._frame)

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self._gates)

    def gates(self) -> Sequence[Gate]:
        return self._gates

    def rotations(self) -> Sequence[Term]:
        return [term for (term,) in self.groups]

    @cached_property
    def _gates(self) -> list[Gate]:
        return [*super().gates(), *(gate for group in self._groups for gate in group_gates(group))]


def _unframed(groups: Sequence[TermGroup], frame: Frame | None) -> Sequence[TermGroup]:
    """Return groups in the user's basis, where each term may have a string of its own."""
    return frame.leave([(term,) for group in groups for term in group]) if frame else groups


def _layers(rotations: Rotations) -> Iterator[list[TermGroup]]:
    """Yield runs of groups on disjoint qubits. Commuting terms on one pair share a group."""
    layer, used = list[TermGroup](), 0
    for term in rotations.terms():
        last = layer[-1] if layer and term.weight == 2 else ()
        if last and all(_shares_block(term, other) for other in last):
            layer[-1] = (*last, term)
            continue
        if used & term.support:
            yield layer
            layer, used = [], 0
        layer.append((term,))
        used |= term.support
    yield layer


def _shares_block(a: Term, b: Term) -> bool:
    return a.support == b.support and a.commutes(b) and a[:2] != b[:2]
