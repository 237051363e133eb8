"""The transpiler's plugin."""

import copy
import difflib
import warnings
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import ProductFormula
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from pf_synth.planning.evolving import read_time
from pf_synth.plugin.trotter import SETTINGS, OptimizedTrotter
from pf_synth.splittings.splitting import NotApplicableError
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
            coupling_map: Given by Qiskit. The circuit is not routed.
            target: Given by Qiskit. The circuit holds standard gates.
            qubits: Given by Qiskit.
            **options: Arguments of `OptimizedTrotter`, which are laid over the gate's own.

        Raises:
            ValueError: If an option is wrong, or the error cannot be met with the choices given.
        """
        gate = high_level_object
        if not isinstance(gate, PauliEvolutionGate):
            return None
        given = _own_options(options)
        settings = _inherited(gate.synthesis, given) | given
        if settings.get("formula") is None and settings.get("error") is None:
            settings["error"] = 1.0
            OptimizedTrotter(**settings)  # A wrong value is a mistake even here.
            if given:
                _warn_of_fallback("it needs an error or a formula")
            return None
        synthesis = OptimizedTrotter(**settings)
        if synthesis.error is not None and not isinstance(read_time(gate.time), float):
            _warn_of_fallback(f"the error cannot be checked for the symbolic time {gate.time}")
            return None
        try:
            if synthesis.error is not None and "error" in given and "reps" not in given:
                synthesis = _with_enough_reps(synthesis, gate)
            return synthesis.synthesize(gate)
        except (NotApplicableError, LimitError) as refusal:
            # An error that is out of reach here is out of reach of Qiskit's methods too.
            if isinstance(refusal, LimitError) and synthesis.error is not None:
                raise
            _warn_of_fallback(str(refusal))
            return None


def _own_options(options: dict[str, Any]) -> dict[str, Any]:
    for key in sorted(options.keys() - {*SETTINGS, *_QISKIT_KEYS}):
        # A later Qiskit may add keys, so only a near miss can be called a mistake.
        if meant := difflib.get_close_matches(key, SETTINGS, n=1, cutoff=0.75):
            raise InputError(f"pf_synth has no option {key!r}. Did you mean {meant[0]!r}?")
        warnings.warn(f"pf_synth has no option {key!r}, so it has no effect", stacklevel=3)
    return {name: options[name] for name in SETTINGS if name in options}


def _inherited(synthesis: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Return the settings of a gate's own synthesis that options are laid over."""
    settings = {}
    if isinstance(synthesis, OptimizedTrotter):
        settings = {name: getattr(synthesis, name) for name in SETTINGS}
    elif isinstance(synthesis, ProductFormula) and given.get("error") is None:
        settings = {"reps": synthesis.reps}
    # One repetition is a default, and never more than an error would choose.
    if settings.get("reps") == 1 and given.get("error") is not None:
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
        warnings.warn(
            f"the gate's reps={synthesis.reps} does not meet the option error={synthesis.error:g}, "
            f"so pf_synth takes {freed.plan(gate).reps}",
            stacklevel=3,
        )
        return freed
    return synthesis


def _warn_of_fallback(reason: str) -> None:
    message = f"pf_synth leaves a gate to Qiskit, and its settings have no effect there: {reason}"
    warnings.warn(message, stacklevel=3)
