"""The transpiler's plugin."""

import copy
import difflib
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from pf_synth.hardware import Device
from pf_synth.hardware.device import CLIFFORD_GATES
from pf_synth.planning.request import read_time
from pf_synth.plugin.trotter import BUDGETS, SETTINGS, OptimizedTrotter
from pf_synth.splittings.splitting import NotApplicableError
from pf_synth.support.advice import warn
from pf_synth.support.errors import InputError, LimitError

# Qiskit adds these to the options of every plugin.
_QISKIT_KEYS = (
    "input_qubits",
    "hls_data",
    "qubit_tracker",
    "num_clean_ancillas",
    "num_dirty_ancillas",
    "optimization_metric",
    "optimization_level",
)


class SynthesisPlugin(HighLevelSynthesisPlugin):
    """The plugin `PauliEvolution.pf_synth`."""

    def run(
        self,
        high_level_object: Any,
        coupling_map: Any = None,
        target: Any = None,
        qubits: Any = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """Return a gate's circuit, or None to leave the gate to Qiskit's next method.

        Args:
            high_level_object: The gate.
            coupling_map: Given by Qiskit. It is the device if there is no target.
            target: Given by Qiskit. It is the device, unless the settings name one, or `None`.
            qubits: Given by Qiskit once there is a layout.
            **options: Arguments of `OptimizedTrotter`, which are laid over the gate's own.

        Raises:
            ValueError: If an option is wrong, or the error cannot be met with the choices given.
        """
        gate = high_level_object
        if not isinstance(gate, PauliEvolutionGate):
            return None
        given = _own_options(options)
        settings = _inherited(gate.synthesis, given) | given
        aims = [settings.get(name) for name in ("formula", "error", *BUDGETS)]
        if all(aim is None for aim in aims) and not settings.get("fit"):
            settings["error"] = 1.0
            OptimizedTrotter(**settings)  # A wrong value is a mistake even here.
            if given:
                _warn_of_fallback("it needs an error or a formula")
            return None
        if "device" not in given and settings.get("device") is None:
            settings["device"] = _handed_device(target, coupling_map, qubits, gate.num_qubits)
        synthesis = OptimizedTrotter(**settings)
        if (synthesis.error is not None or synthesis.reps is None) and not isinstance(
            read_time(gate.time), float
        ):
            _warn_of_fallback(f"the error cannot be checked for the symbolic time {gate.time}")
            return None
        try:
            if synthesis.error is not None and "error" in given and "reps" not in given:
                synthesis = _with_enough_reps(synthesis, gate)
            return synthesis.synthesize(gate)
        except (NotApplicableError, LimitError) as refusal:
            # An error that is out of reach here is out of reach of Qiskit's methods too.
            if isinstance(refusal, LimitError) and (synthesis.error or synthesis.reps is None):
                raise
            _warn_of_fallback(str(refusal))
            return None


def _handed_device(target: Any, coupling_map: Any, qubits: Any, width: int) -> Device | None:
    """Return the device that Qiskit compiles for, if it restricts the gate in any way."""
    try:
        device = Device.read(target) if target is not None and len(target.operation_names) else None
        if coupling_map is not None and (device is None or device.errors is None):
            device = replace(Device.read(coupling_map), gate=device.gate if device else "cx")
        if device is None or (device.errors is None and any(g in target for g in CLIFFORD_GATES)):
            return None
        if qubits is not None:
            device = replace(device.restricted(list(qubits)), pinned=True)
        device.check_room(width)
    except InputError:
        return None  # Qiskit's own passes translate and route the circuit, or say why they cannot
    return device


def _own_options(options: dict[str, Any]) -> dict[str, Any]:
    for key in sorted(options.keys() - {*SETTINGS, *_QISKIT_KEYS}):
        # A later Qiskit may add keys, so only a near miss can be called a mistake.
        if meant := difflib.get_close_matches(key, SETTINGS, n=1, cutoff=0.75):
            raise InputError(f"pf_synth has no option {key!r}. Did you mean {meant[0]!r}?")
        warn(f"pf_synth has no option {key!r}, so it has no effect")
    return {name: options[name] for name in SETTINGS if name in options}


def _inherited(synthesis: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Return the settings of a gate's own synthesis that options are laid over."""
    settings = {}
    if isinstance(synthesis, OptimizedTrotter):
        settings = {name: getattr(synthesis, name) for name in SETTINGS}
    elif isinstance(synthesis, ProductFormula):
        settings = {"insert_barriers": synthesis.insert_barriers}
        settings |= {"reps": synthesis.reps} if given.get("error") is None else {}
    # One repetition is a default, and never more than an error would choose.
    if settings.get("reps") == 1 and any(given.get(k) is not None for k in ("error", *BUDGETS)):
        del settings["reps"]
    return settings


def _with_enough_reps(synthesis: OptimizedTrotter, gate: PauliEvolutionGate) -> OptimizedTrotter:
    """Let an error among the options overrule the gate's repetitions, if they do not meet it."""
    try:
        synthesis.plan(gate)
    except InputError:
        if synthesis.reps is None:
            raise
        freed = copy.copy(synthesis)
        freed.reps = None
        warn(
            f"the gate's reps={synthesis.reps} does not meet the option error={synthesis.error:g}, "
            f"so pf_synth takes {freed.plan(gate).reps}"
        )
        return freed
    return synthesis


def _warn_of_fallback(reason: str) -> None:
    message = f"pf_synth leaves a gate to Qiskit, and its settings have no effect there: {reason}"
    warn(message)
