"""`evolve` as a Qiskit `ProductFormula`."""

import json
import os
from functools import partial
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula

from pf_synth.circuits.building import expand
from pf_synth.circuits.counts import check_circuit_size
from pf_synth.evolution import Evolution, sequence_of
from pf_synth.formulae import Formula, FormulaLike, formulas
from pf_synth.hardware import Device
from pf_synth.planning.evolving import evolve
from pf_synth.planning.options import read_options
from pf_synth.plugin.gate_operators import fingerprint, may_be_controlled
from pf_synth.plugin.recent_plans import remembered
from pf_synth.splittings import SPLITTINGS, Term
from pf_synth.splittings.costs import T_GATES
from pf_synth.splittings.terms import bits
from pf_synth.support.advice import warn
from pf_synth.support.checks import integer, one_of
from pf_synth.support.errors import InputError

BUDGETS = ("max_depth", "max_two_qubit")
_OPTIONAL = (*BUDGETS, "device", "insert_barriers", "fit")  # in `settings` only if they are set
SETTINGS = ("formula", "reps", "error", "splitting", "minimize", "electrons", *_OPTIONAL)


class OptimizedTrotter(ProductFormula):
    """Synthesises a `PauliEvolutionGate` as `evolve` would, with the same arguments.

    With `error`, each gate is planned for its own time, so powers of a gate meet the error too.
    Qiskit's `preserve_order` has no effect: `splitting="terms"` is what keeps the order given.

    Args:
        formula: A name from `formulas()`, a formula file, a `Formula`, or its `to_dict()`.
        reps: How often the kernel runs. Without `error`, the default is 1.
        error: The largest spectral norm of circuit - exp(-iHt), for each gate.
        splitting: "auto", or the name of a splitting.
        minimize: The count to minimise: "cx", "rotations", "depth", or "two_qubit" for RZZ.
        electrons: The error need only hold for inputs with this many electrons. That of a
            controlled gate holds for all inputs.
        device: A backend, `Target` or `CouplingMap`. The layout to use is `plan(gate).layout`.
        max_depth: The largest two-qubit depth of each gate.
        max_two_qubit: The most two-qubit gates of each gate.
        insert_barriers: Put a barrier between the circuit's layers.
        fit: True to let a fitted circuit compete, or a file from `Evolution.save_fit`.
    """

    # For objects that an earlier release has pickled.
    device = max_depth = max_two_qubit = None
    fit: bool | str = False

    def __init__(
        self,
        formula: FormulaLike | dict[str, Any] | None = None,
        reps: int | None = None,
        *,
        error: float | None = None,
        splitting: str = "auto",
        minimize: str = "cx",
        electrons: int | None = None,
        device: Any = None,
        max_depth: int | None = None,
        max_two_qubit: int | None = None,
        insert_barriers: bool = False,
        fit: bool | str | os.PathLike[str] = False,
    ) -> None:
        if minimize == T_GATES:
            raise InputError(
                "minimize='t_gates' needs its own accuracy for each rotation, which a transpiler "
                "would not keep; use evolve(...).clifford_t_circuit(), or minimize='rotations'"
            )
        if isinstance(formula, dict):
            formula = Formula.from_dict(formula)
        options = read_options(
            error=error,
            formula=formula,
            reps=reps,
            splitting=splitting,
            minimize=minimize,
            max_depth=max_depth,
            max_two_qubit=max_two_qubit,
            fit=fit,
        )
        checked = options.has_target or bool(options.fit)
        if formula is None and not checked:
            raise InputError("give the error to meet, a budget, or a formula and its reps")
        self.formula, self.error = options.formula, options.error
        self.fit = os.fspath(fit) if isinstance(fit, os.PathLike) else fit
        self.max_depth, self.max_two_qubit = max_depth, max_two_qubit
        self.device = None if device is None else Device.read(device)
        self.splitting = one_of("splitting", splitting, ["auto", *SPLITTINGS])
        self.minimize = minimize
        self.electrons = None if electrons is None else integer("electrons", electrons, minimum=0)
        if electrons is not None and not checked:
            warn("electrons has no effect on accuracy without error")
        reps = options.reps if checked else options.reps or 1
        order = self.formula and self.formula.state_order
        super().__init__(order=order, reps=reps, insert_barriers=bool(insert_barriers))

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments, as JSON values."""
        settings = self._given()
        if self.device:
            settings["device"] = self.device.to_dict()
        if self.formula:
            listed = self.formula in formulas()
            settings["formula"] = self.formula.name if listed else self.formula.to_dict()
        return settings

    def plan(self, evolution: PauliEvolutionGate) -> Evolution:
        """Return the `Evolution` for a gate, with its counts and its accuracy.

        Args:
            evolution: The gate. Equal gates with equal settings are planned once.
        """
        arguments = self._given()
        arguments.pop("insert_barriers", None)
        # A control is no electron, but an operator cannot say which of its qubits are controls.
        # An error that holds for all inputs is right either way.
        if self.electrons is not None and may_be_controlled(evolution):
            arguments["electrons"] = None
        settings = json.dumps(self.settings, default=int)
        key = fingerprint(evolution), evolution.time, settings, _file_version(self.fit)
        return remembered(key, partial(evolve, evolution.operator, evolution.time, **arguments))

    def synthesize(self, evolution: PauliEvolutionGate) -> QuantumCircuit:
        """Return a gate's circuit.

        Args:
            evolution: The gate.
        """
        return self.plan(evolution).circuit(insert_barriers=self.insert_barriers)

    def expand(self, evolution: PauliEvolutionGate) -> list[tuple[str, list[int], Any]]:
        """Return the unitary of `synthesize` as rotations (label, qubits, angle), in circuit order.

        Args:
            evolution: The gate. If its operator has projectors, so may the labels.
        """
        plan = self.plan(evolution)
        check_circuit_size(plan.counts)
        sequence = sequence_of(plan)
        phase, rotations = sequence.splitting.constant * plan.time, []
        labels: dict[tuple[int, ...], tuple[str, list[int]]] = {}
        for term in expand(sequence):
            if not term.support:
                phase += term.coefficient
                continue
            if term[:-1] not in labels:
                labels[term[:-1]] = _label(term)
            rotations.append((*labels[term[:-1]], 2 * term.coefficient))
        return rotations if phase == 0 else [*rotations, ("", [], 2 * phase)]

    def _given(self) -> dict[str, Any]:
        values = ((name, getattr(self, name, None)) for name in SETTINGS)
        return {k: v for k, v in values if k not in _OPTIONAL or not (v is None or v is False)}

    def __repr__(self) -> str:
        values = self._given()
        values["formula"] = self.formula and self.formula.name
        given = (f"{name}={value!r}" for name, value in values.items() if value is not None)
        return f"OptimizedTrotter({', '.join(given)})"


def _file_version(fit: bool | str) -> tuple[int, int] | None:
    """Return what changes when a fit file is written again."""
    if not (isinstance(fit, str) and Path(fit).is_file()):
        return None
    status = Path(fit).stat()
    return status.st_ino, status.st_mtime_ns


def _label(term: Term) -> tuple[str, list[int]]:
    qubits = list(bits(term.support))
    return "".join(map(term.axis, qubits)), qubits
