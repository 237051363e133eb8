"""What is fitted: the steps of an evolution on a lattice, as formulas that are fine enough."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from pf_synth.circuits.sequence import GateSequence
from pf_synth.fitting import fit_tuning as tuning
from pf_synth.fitting.lattice import Lattice
from pf_synth.fitting.rotation_table import RotationTable
from pf_synth.fitting.rotations import Rotations, joined
from pf_synth.formulae import formula
from pf_synth.hamiltonians import Hamiltonian
from pf_synth.splittings import Requirements, Splitter, Splitting
from pf_synth.splittings.frames import Frame
from pf_synth.splittings.splitting import NotApplicableError


class OutOfReachError(Exception):
    """A step is too long to fit: its operators spread too far, or its drive is too rough."""


@dataclass(frozen=True, eq=False)
class Target:
    """Terms on one or two qubits, in commuting layers.

    Attributes:
        splitting: Where the layers come from.
        shares: For each layer, the weight of each profile in each term.
        frame: The Cliffords within which the terms are those of the lattice, if any.
    """

    splitting: Splitting
    lattice: Lattice
    layers: Sequence[Rotations]
    shares: Sequence[np.ndarray]
    frame: Frame | None
    # Designs with the same step ask for the same references.
    _formula_errors: dict[tuple, float] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, hamiltonian: Hamiltonian) -> Self:
        """Return the target, or raise `NotApplicableError` unless the terms make a lattice."""
        splitter = Splitter(hamiltonian, Requirements())
        few = splitter.is_expandable and getattr(hamiltonian, "two_body", None) is None
        frame = splitter.pauli.pairing_frame if few and not splitter.pauli.two_local else None
        if not (few and (frame or splitter.pauli.two_local)):
            raise NotApplicableError("some terms act on more than two qubits")
        splitting = splitter.split("groups")
        terms = [[term for group in own.groups for term in group] for own in splitting.fragments]
        layers = list(map(Rotations.of, frame.enter(list(map(tuple, terms))) if frame else terms))
        shares = [np.ones((len(own), 1)) for own in terms]
        drive = splitting.drive
        if drive:
            units = np.eye(len(drive.profiles.means))
            shares = [
                np.reshape([drive.factor(units, term) for term in own], (-1, len(units)))
                for own in terms
            ]
        lattice = Lattice(joined(layers), splitting.num_qubits)
        if not len(lattice.bonds):
            raise NotApplicableError("no term couples two qubits")
        crowded = np.bincount(lattice.bonds.ravel()).max() > tuning.MOST_NEIGHBOURS
        if crowded and lattice.num_qubits > tuning.STATE_QUBITS:
            raise NotApplicableError(f"a qubit has more than {tuning.MOST_NEIGHBOURS} neighbours")
        return cls(splitting, lattice, layers, shares, frame)

    @property
    def driven(self) -> bool:
        return self.splitting.drive is not None

    @cached_property
    def pilot(self) -> "Target":
        """A small part round the busiest place, on which designs are tried; or the whole."""
        return self._part(tuning.PILOT_QUBITS)

    @cached_property
    def sample(self) -> "Target":
        """A larger part, on which the best design is tried next; or the whole."""
        return self._part(tuning.SAMPLE_QUBITS)

    def history(self, step: float, index: int, count: int) -> list[Lattice]:
        """Return the terms times the step, at `count` times within the step of some index."""
        drive, size = self.splitting.drive, self.lattice.num_qubits
        clocks = step * (index + (np.arange(count) + 0.5) / count)
        return [
            Lattice(joined(self._scaled(k, step * now) for k in range(len(self.layers))), size)
            for now in (map(drive.profiles.at, clocks) if drive else [np.ones(1)])
        ]

    def steps(self, name: str, reps: int, step: float, index: int) -> Rotations:
        """Return a formula's rotations for the step of some index."""
        sequence = GateSequence.from_formula(self.splitting, formula(name), step, reps)
        parts = []
        for cells, weight, clock in sequence.unrolled():
            if weight is not None:
                now = sequence.drive_at(clock + index * reps) if self.driven else np.ones(1)
                parts += [
                    self._scaled(c // 2, weight * sequence.step * now) for c in cells if c % 2
                ]
        return joined(parts)

    def exact(self, step: float, index: int, tolerance: float, *, finer: int = 1) -> Rotations:
        """Return a formula whose error on the pilot is within a tolerance, or a `finer` one."""
        tolerance = max(tolerance, tuning.FINEST_REFERENCE)
        for name, reps in tuning.REFERENCES:
            if self.pilot._formula_error(name, reps, step, index) <= tolerance:
                return self.steps(name, finer * reps, step, index)
        raise OutOfReachError

    def rough(self, step: float, index: int) -> Rotations:
        """Return a coarse formula for the second half of a step."""
        return self.steps(*tuning.ROUGH_REFERENCE, step / 2, 2 * index + 1)

    def _part(self, size: int) -> "Target":
        if self.lattice.num_qubits <= size:
            return self
        qubits = self.lattice.cluster(self.lattice.busiest, size)
        kept, layers = zip(*(next(layer.cuts([qubits])) for layer in self.layers), strict=True)
        shares = [own[rows] for own, rows in zip(self.shares, kept, strict=True)]
        return replace(self, lattice=self.lattice.cut(qubits), layers=layers, shares=shares)

    def _formula_error(self, name: str, reps: int, step: float, index: int) -> float:
        """Return how far `steps` take a random state from where twice as many take it."""
        key = name, reps, step, index
        if key not in self._formula_errors:
            size = 1 << self.lattice.num_qubits
            start = np.random.default_rng(0).normal(size=(size, 2, 1)) / np.sqrt(2 * size)
            coarse = self._table.run(start, self.steps(name, reps, step, index))
            fine = self._table.run(start, self.steps(name, 2 * reps, step, index))
            self._formula_errors[key] = float(np.linalg.norm(coarse - fine))
        return self._formula_errors[key]

    @cached_property
    def _table(self) -> RotationTable:
        return RotationTable(self.lattice.terms.paulis, self.lattice.num_qubits)

    def _scaled(self, layer: int, values: np.ndarray) -> Rotations:
        paulis, angles = self.layers[layer]
        return Rotations(paulis, angles * (self.shares[layer] @ values))
