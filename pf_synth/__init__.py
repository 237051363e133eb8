"""The cheapest product-formula circuit that meets a requested error.

The names in `__all__` are the public interface. Each is imported when it is first used, so that
importing the package costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pf_synth.circuits import Accuracy, Counts
    from pf_synth.discovery import Tailoring, search, tailor
    from pf_synth.evolution import (
        Evolution,
        eigenvalue_error,
        error_bound,
        simulate,
        spectral_error,
        state_error,
        unitary,
    )
    from pf_synth.experiments import Experiment, experiment
    from pf_synth.formulae import Formula, formula, formulas
    from pf_synth.formulae.constants import ErrorConstants, error_constants, fermionic_constants
    from pf_synth.hamiltonians import Hamiltonian, Level, as_hamiltonian, from_integrals
    from pf_synth.phase import (
        EnergyGap,
        PhaseEstimation,
        energy_gap,
        phase_estimation,
        prepare_state,
    )
    from pf_synth.planning import (
        FermionicModel,
        cost_measure,
        evolve,
        snapshots,
        threshold,
    )
    from pf_synth.plugin import OptimizedTrotter
    from pf_synth.readers import load
    from pf_synth.support.errors import InputError, LimitError

__version__ = "0.1.0"

__all__ = [
    "Accuracy",
    "Counts",
    "EnergyGap",
    "ErrorConstants",
    "Evolution",
    "Experiment",
    "FermionicModel",
    "Formula",
    "Hamiltonian",
    "InputError",
    "Level",
    "LimitError",
    "OptimizedTrotter",
    "PhaseEstimation",
    "Tailoring",
    "as_hamiltonian",
    "cost_measure",
    "eigenvalue_error",
    "energy_gap",
    "error_bound",
    "error_constants",
    "evolve",
    "experiment",
    "fermionic_constants",
    "formula",
    "formulas",
    "from_integrals",
    "load",
    "phase_estimation",
    "prepare_state",
    "search",
    "simulate",
    "snapshots",
    "spectral_error",
    "state_error",
    "tailor",
    "threshold",
    "unitary",
]

_HOMES = (
    "support.errors",
    "formulae",
    "formulae.constants",
    "hamiltonians",
    "readers",
    "circuits",
    "evolution",
    "planning",
    "phase",
    "experiments",
    "plugin",
    "discovery",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            module = import_module(f"{__name__}.{home}")
            # A package also holds its submodules, and `planning.search` is one.
            if name in getattr(module, "__all__", vars(module)):
                return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
