"""A splitting as a fault-tolerant computer runs it: with T gates, Toffoli gates and ancillas."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import cached_property, partial

import numpy as np
from qiskit import QuantumCircuit

from pf_synth.circuits.building import append_repeated, repeated_parts, segment_circuit
from pf_synth.circuits.control import Control
from pf_synth.circuits.counts import count
from pf_synth.circuits.sequence import GateSequence
from pf_synth.fault_tolerant.catalysts import Catalyst
from pf_synth.fault_tolerant.counts import FaultTolerantCounts, count_gates
from pf_synth.fault_tolerant.hamming_weight import phased
from pf_synth.splittings import BasisChange, Cost, CostModel, Fragment, Gate, Splitting, TermGroup
from pf_synth.splittings.gates import cost_of, inverse, with_exact_angles
from pf_synth.splittings.lattices import LatticeSplitting
from pf_synth.splittings.splitting import LinearFragment
from pf_synth.splittings.synthesis import group_gates

# Rotations in a sweep. Only large molecules have more, whose angles are neither equal nor exact.
MOST_INSPECTED = 100_000
# For each kind of control, the passes through a fragment: the share of its time, and whether the
# control negates that.
PASSES = {None: [(1.0, False)], True: [(-1.0, True)], False: [(0.5, False), (-0.5, True)]}


class Lowering(ABC):
    """The gates of a splitting of linear fragments.

    A sequence has no control if `backward` is None. Otherwise the qubit after the ancillas is one,
    and its 0 runs the sequence `backward`, or else switches it off.

    Attributes:
        original: The splitting whose error is known.
        splitting: The same evolution, with its ancillas after the system's qubits.
        ancillas: How many those are.
        bits: Those of the angles that are added into a phase gradient, or 0 if there is none.
        catalysts: Those that the ancillas keep for Hamming-weight phasing.
    """

    bits = 0
    catalysts: tuple[Catalyst, ...] = ()

    def __init__(self, original: Splitting, splitting: Splitting) -> None:
        self.original = original
        self.splitting = splitting
        self.ancillas = splitting.num_qubits - original.num_qubits

    @property
    def preparation(self) -> list[Gate]:
        """The gates that the ancillas need once, before any sequence."""
        return []

    @abstractmethod
    def parts(
        self, sequence: GateSequence, *, backward: bool | None = None
    ) -> Iterator[tuple[QuantumCircuit, int]]:
        """Yield the circuits that make up `circuit`, and how often each runs."""

    def circuit(self, sequence: GateSequence, *, backward: bool | None = None) -> QuantumCircuit:
        circuit = self._blank(backward)
        for part, times in self.parts(sequence, backward=backward):
            append_repeated(circuit, part, times)
        return circuit

    @abstractmethod
    def counts(
        self, sequence: GateSequence, *, backward: bool | None = None
    ) -> FaultTolerantCounts:
        """Return the counts of `circuit`, before synthesis."""

    def typical_counts(self, sequence: GateSequence, *, backward: bool) -> FaultTolerantCounts:
        """Return counts to price a sequence by, whatever its step."""
        return self.counts(sequence, backward=backward)

    def rounding(self, sequence: GateSequence, *, backward: bool | None = None) -> float:
        """Return a bound on the spectral norm by which rounded angles change `circuit`."""
        return 0.0

    def _blank(self, backward: bool | None) -> QuantumCircuit:
        qubits = self.splitting.num_qubits + (backward is not None)
        return QuantumCircuit(qubits, self.splitting.clbits)


def is_inspected(splitting: Splitting) -> bool:
    """Say whether its rotations are few enough to be searched for equal and exact angles."""
    rotations = sum(cell.cost.rotations for cell in splitting.cells)
    return rotations <= MOST_INSPECTED or isinstance(splitting, LatticeSplitting)


class SynthesisLowering(Lowering):
    """Leaves the rotations to be synthesised.

    Fixed rotations by multiples of pi / 4 become Clifford and T gates. If the cost model allows
    ancillas, commuting rotations of one angle are applied by Hamming-weight phasing.
    """

    def __init__(self, original: Splitting, model: CostModel) -> None:
        self._inspected = is_inspected(original)
        super().__init__(original, _lowered(original, model) if self._inspected else original)
        self._controls = {way: Control(self.splitting, backward=way) for way in (False, True)}

    def parts(
        self, sequence: GateSequence, *, backward: bool | None = None
    ) -> Iterator[tuple[QuantumCircuit, int]]:
        sequence = replace(sequence, splitting=self.splitting)
        if backward is not None:
            return self._controls[backward].parts(sequence)
        blank = self._blank(None)
        return repeated_parts(blank, sequence, partial(segment_circuit, blank, sequence))

    def counts(
        self, sequence: GateSequence, *, backward: bool | None = None
    ) -> FaultTolerantCounts:
        sequence = replace(sequence, splitting=self.splitting)
        plain = count(sequence) if backward is None else self._controls[backward].counts(sequence)
        t_gates = toffolis = 0
        if self._inspected and self._non_cliffords.any():
            for walk, times in sequence.parts():
                for (cells, runs), repeats in walk.passes.items():
                    applied = [cell for cell in cells if runs or cell % 2 == 0]
                    own_t_gates, own_toffolis = self._non_cliffords[applied].sum(axis=0).tolist()
                    t_gates += times * repeats * own_t_gates
                    toffolis += times * repeats * own_toffolis
        return FaultTolerantCounts(**asdict(plain), t_gates=t_gates, toffolis=toffolis)

    @cached_property
    def _non_cliffords(self) -> np.ndarray:
        """The T gates and the Toffoli gates of each cell."""
        rows = []
        for cell in self.splitting.cells:
            counts = count_gates(cell.gates(1.0)[0] if isinstance(cell, Fragment) else cell.gates())
            rows.append((counts.t_gates, counts.toffolis))
        return np.array(rows)


def _lowered(splitting: Splitting, model: CostModel) -> Splitting:
    fragments = list[Fragment]()
    constant = splitting.constant
    ancillas = 0
    for fragment in splitting.fragments:
        assert isinstance(fragment, LinearFragment)
        form = fragment.commuting_form if model.ancillas else None
        opening, groups = form or ((), ())
        terms = [term for group in groups for term in group]
        phasing = phased(terms, splitting.num_qubits, model)
        if not phasing.gates:
            fragments.append(_with_exact_fixed_angles(fragment))
            continue
        singles = [gate for term in phasing.left_over for gate in group_gates((term,), model)]
        fragments.append(_LoweredFragment([*opening, *phasing.gates, *singles, *inverse(opening)]))
        constant += phasing.constant
        ancillas = max(ancillas, phasing.ancillas)
    return replace(
        splitting,
        num_qubits=splitting.num_qubits + ancillas,
        constant=constant,
        fragments=fragments,
        basis_changes=[
            BasisChange(with_exact_angles(change.gates())) if change.cost.rotations else change
            for change in splitting.basis_changes
        ],
        clbits=1 if ancillas else 0,
    )


def _with_exact_fixed_angles(fragment: LinearFragment) -> Fragment:
    if not fragment.fixed_rotations:
        return fragment
    gates = []
    for gate in fragment.template:
        gates += [gate] if gate.turns else with_exact_angles([gate])
    return _LoweredFragment(gates)


class _LoweredFragment(LinearFragment):
    def __init__(self, template: list[Gate]) -> None:
        self._template = template

    @property
    def groups(self) -> Sequence[TermGroup]:
        raise NotImplementedError("errors are found on the splitting that was lowered")

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self._template)

    @cached_property
    def fixed_rotations(self) -> int:
        return sum(len(gate.angles) for gate in self._template if not gate.turns)

    @property
    def template(self) -> Sequence[Gate]:
        return self._template
