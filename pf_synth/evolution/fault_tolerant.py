"""An evolution that is costed in T gates."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Self

from qiskit import QuantumCircuit

from pf_synth.circuits import Accuracy
from pf_synth.circuits.building import append_gates
from pf_synth.circuits.counts import add_up, check_circuit_size, with_depth
from pf_synth.circuits.depth import cx_steps, depth_of
from pf_synth.evolution.result import Evolution
from pf_synth.fault_tolerant import FaultTolerantCounts, SynthesisModel, count_gates, synthesized
from pf_synth.fault_tolerant.clifford_t import GRIDSYNTH, t_gates_of_few
from pf_synth.fault_tolerant.lowering import is_inspected
from pf_synth.fault_tolerant.step_lowering import StepLowering, with_catalysts
from pf_synth.splittings import CostModel
from pf_synth.splittings.gates import inverse
from pf_synth.support.records import Record, record

_HEADROOM = 0.999  # of what is left for synthesis, against rounding


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FaultTolerantEvolution(Evolution):
    """Its rotations may add the spectral norm `_allowance` in all, when they are synthesised."""

    _lowering: StepLowering
    _synthesis: SynthesisModel
    _allowance: float

    @classmethod
    def of(
        cls,
        plan: Evolution,
        error: float,
        factor: float,
        model: CostModel,
        synthesis: SynthesisModel,
    ) -> Self:
        """Give synthesis what a formula leaves of an `error`, where norms count by a `factor`."""
        assert plan.accuracy is not None
        sequence = plan._sequence()
        lowering = with_catalysts(StepLowering(sequence.splitting, model), model, sequence)
        spare = _HEADROOM * (error - plan.accuracy.value)
        bare = cls(
            plan.hamiltonian,
            plan.time,
            plan.formula,
            plan.reps,
            sequence.splitting,
            plan.accuracy,
            _lowering=lowering,
            _synthesis=synthesis,
            _allowance=spare / factor,
        )
        if not bare._plain_counts.rotations:
            return bare
        return replace(bare, accuracy=_with_synthesis(plan.accuracy, spare, bare))

    def to_dict(self) -> Record:
        """Return an evolution's record, with the norm that synthesis may add to the circuit."""
        return super().to_dict() | record(synthesis_error=self._allowance)

    @cached_property
    def counts(self) -> FaultTolerantCounts:
        each = self._synthesis.t_gates(self._rotation_error())
        counts = synthesized(self._plain_counts, t_per_rotation=each, qubits=self._width)
        if (exact := self._synthesised_t_gates) is not None:
            counts = replace(counts, t_gates=self._plain_counts.t_gates + exact)
        return with_depth(counts, self._depth)

    @property
    def _synthesised_t_gates(self) -> int | None:
        lowering = self._lowering
        if self._synthesis != GRIDSYNTH or not is_inspected(lowering.original):
            return None
        twice = [(own.angles[0], 2) for own in lowering.preparation if own.angles]
        angles = chain(twice, lowering.angles(self._sequence()))
        return t_gates_of_few(angles, self._rotation_error())

    def _rotation_error(self) -> float:
        return self._allowance / max(self._plain_counts.rotations, 1)

    @property
    def _model_name(self) -> str:
        return self._synthesis.name

    @cached_property
    def _plain_counts(self) -> FaultTolerantCounts:
        once = count_gates(self._lowering.preparation)
        return add_up(self._lowering.counts(self._sequence()), once, once)

    @property
    def _width(self) -> int:
        borrowed = self._synthesis.ancillas if self._plain_counts.rotations else 0
        return self._lowering.splitting.num_qubits + borrowed

    def _gates(self, seed: int | None) -> QuantumCircuit:
        """The catalysts are made first and unmade last, so that all ancillas end as zeros."""
        lowering = self._lowering
        circuit = QuantumCircuit(self._width, lowering.splitting.clbits)
        append_gates(circuit, lowering.preparation)
        circuit.compose(lowering.circuit(self._sequence()), inplace=True, copy=False)
        append_gates(circuit, inverse(lowering.preparation))
        return circuit

    def _depth(self) -> int:
        sequence, qubits = self._sequence(), range(self._width)
        check_circuit_size(self._lowering.counts(sequence.shortened), "a smaller Hamiltonian")
        parts = self._lowering.parts(sequence)
        return depth_of(((cx_steps(own, qubits), times) for own, times in parts), len(qubits))

    def _cost(self) -> str:
        counts = self.counts
        toffolis = f" and {counts.toffolis:,} Toffoli" if counts.toffolis else ""
        ancillas = counts.qubits - self.num_qubits
        return f"{counts.t_gates:,} T{toffolis} gates" + (
            f", {ancillas:,} ancilla{'s' * (ancillas > 1)}" if ancillas else ""
        )


def _with_synthesis(formula: Accuracy, spare: float, plan: FaultTolerantEvolution) -> Accuracy:
    synthesis, rotations = plan._synthesis, plan._plain_counts.rotations
    sense = "diamond distance" if synthesis.mixed else "spectral norm"
    method = (
        f"{formula} for the formula ({formula.method}), and {spare:.3g} allowed for the synthesis "
        f"of {rotations:,} rotations, each to a {sense} of {plan._rotation_error():.2g}"
    )
    own = [
        f"A rotation takes {synthesis} T gates on average, by the model {synthesis.name} "
        f"({synthesis.source})."
    ]
    if synthesis.mixed:
        own.append(
            "The synthesis is random, so the error is the trace distance of the mean output."
        )
    return replace(
        formula,
        value=formula.value + spare,
        method=method,
        range=formula.range and (formula.range[0], formula.range[1] + spare),
        assumptions=(*formula.assumptions, *own),
    )
