"""The two ways into Qiskit: a `ProductFormula`, and a high-level-synthesis plugin."""

import difflib
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from pf_synth.circuits import Evolution, sequence_of
from pf_synth.circuits.building import expand
from pf_synth.circuits.evolution import check_circuit_size
from pf_synth.formulae import Formula, FormulaLike, formulas
from pf_synth.planning.evolving import evolve, read_formula
from pf_synth.splittings import SPLITTINGS, Term
from pf_synth.splittings.costs import COUNTS
from pf_synth.splittings.terms import bits
from pf_synth.support.checks import integer, one_of, positive
from pf_synth.support.errors import InputError

_SETTINGS = ("formula", "reps", "error", "splitting", "minimize", "electrons")


class OptimizedTrotter(ProductFormula):
    """Synthesises a `PauliEvolutionGate` as `evolve` would, with the same arguments.

    With `error`, each gate is planned for its own time, so powers of a gate meet the error too.
    Qiskit's `preserve_order` has no effect: `splitting="terms"` is what keeps the order given.
    """

    def __init__(
        self,
        formula: FormulaLike | dict[str, Any] | None = None,
        reps: int | None = None,
        *,
        error: float | None = None,
        splitting: str = "auto",
        minimize: str = "cx",
        electrons: int | None = None,
    ) -> None:
        if formula is None and error is None:
            raise InputError("give the error to meet, or a formula and its reps")
        if isinstance(formula, dict):
            formula = Formula.from_dict(formula)
        self.formula = None if formula is None else read_formula(formula)
        self.error = None if error is None else positive("error", error)
        self.splitting = one_of("splitting", splitting, ["auto", *SPLITTINGS])
        self.minimize = one_of("minimize", minimize, COUNTS)
        self.electrons = None if electrons is None else integer("electrons", electrons, minimum=0)
        if reps is not None or error is None:
            reps = integer("reps", 1 if reps is None else reps)
        super().__init__(order=self.formula and self.formula.state_order, reps=reps)
        self._last: tuple[Any, Evolution] | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments, as JSON values."""
        settings = {name: getattr(self, name) for name in _SETTINGS}
        if self.formula:
            listed = self.formula in formulas()
            settings["formula"] = self.formula.name if listed else self.formula.to_dict()
        return settings

    def plan(self, evolution: PauliEvolutionGate) -> Evolution:
        """Return the `Evolution` for a gate, with its counts and its accuracy."""
        arguments = {name: getattr(self, name) for name in _SETTINGS}
        operators = evolution.operator if isinstance(evolution.operator, list) else None
        # Qiskit asks for both the circuit and the expansion, and often for equal gates in a row.
        terms = [
            (type(o), o.num_qubits, o.to_sparse_list()) for o in operators or [evolution.operator]
        ]
        key = (arguments, evolution.time, operators is None, terms)
        if self._last is None or self._last[0] != key:
            self._last = key, evolve(evolution.operator, evolution.time, **arguments)
        return self._last[1]

    def synthesize(self, evolution: PauliEvolutionGate) -> QuantumCircuit:
        """Return the gate's circuit."""
        return self.plan(evolution).circuit()

    def expand(self, evolution: PauliEvolutionGate) -> list[tuple[str, list[int], Any]]:
        """Return the same unitary as rotations (label, qubits, angle), in circuit order."""
        plan = self.plan(evolution)
        check_circuit_size(plan.counts)
        sequence = sequence_of(plan)
        phase, rotations = sequence.splitting.constant * plan.time, []
        labels: dict[tuple[int, int], tuple[str, list[int]]] = {}
        for term in expand(sequence):
            if not term.support:
                phase += term.coefficient
                continue
            if term[:2] not in labels:
                labels[term[:2]] = _label(term)
            rotations.append((*labels[term[:2]], 2 * term.coefficient))
        return rotations if phase == 0 else [*rotations, ("", [], 2 * phase)]

    def __getstate__(self) -> dict[str, Any]:
        # Qiskit copies and pickles gates freely, and a plan can be large.
        return vars(self) | {"_last": None}

    def __repr__(self) -> str:
        values = {name: getattr(self, name) for name in _SETTINGS}
        values["formula"] = self.formula and self.formula.name
        given = (f"{name}={value!r}" for name, value in values.items() if value is not None)
        return f"OptimizedTrotter({', '.join(given)})"


class SynthesisPlugin(HighLevelSynthesisPlugin):
    """The plugin `PauliEvolution.pf_synth`. Its options are `OptimizedTrotter`'s arguments."""

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        if not isinstance(high_level_object, PauliEvolutionGate):
            return None
        # Qiskit adds keys of its own, so only a near miss can be called a mistake.
        for key in options.keys() - _SETTINGS:
            if meant := difflib.get_close_matches(key, _SETTINGS, n=1, cutoff=0.75):
                raise InputError(f"pf_synth has no option {key!r}. Did you mean {meant[0]!r}?")
        own = {name: options[name] for name in _SETTINGS if name in options}
        synthesis = high_level_object.synthesis
        if own or not isinstance(synthesis, OptimizedTrotter):
            synthesis = OptimizedTrotter(**own)
        return synthesis.synthesize(high_level_object)


def _label(term: Term) -> tuple[str, list[int]]:
    qubits = list(bits(term.support))
    return "".join(map(term.axis, qubits)), qubits
