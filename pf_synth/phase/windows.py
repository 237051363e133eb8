"""The energy window. Phases give an energy only up to a period, and the window picks the branch.

- A state that can be simulated: from its lowest level to where 0.1% of its weight is left.
- A determinant: its mean and ten standard deviations to either side, so at most 1% aliases.
- "ground": the simulated energy, with a period of at least 16 precisions. Beyond simulation it is
  assumed to be known to 8 precisions, and the period is at least 32.
- Otherwise: bounds on the whole spectrum.

A given window gets a margin of 8 precisions to either side, which for a root mean square grows as
its width to the power 2/3. One that holds none of the state is refused, and one that may miss 1%
warns.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pf_synth.hamiltonians import Hamiltonian, Level
from pf_synth.phase.inputs import Input, is_molecule, read_input
from pf_synth.phase.moments import energy_moments, spectral_bounds
from pf_synth.phase.shares import ALIASED_SHARE, CHEBYSHEV_TAIL, GROUND_REACH, STRAY_SHARE
from pf_synth.simulation.spectrum import LIGHT_WEIGHT, Spectrum
from pf_synth.simulation.states import HARTREE_FOCK
from pf_synth.support.advice import warn
from pf_synth.support.checks import finite
from pf_synth.support.errors import InputError

_ABSENT = 1e-10  # a weight that is only rounding
_SIMULATED = "the state's simulated spectrum"
_BOUNDED = "bounds on the whole spectrum"


@dataclass(frozen=True)
class Window:
    """The energies that are decoded correctly.

    Attributes:
        low: The lowest.
        high: The highest.
        aliasing: The input state's weight outside the window is at most this. That part gives
            outcomes that are wrong by a whole period. It is 1 if the energy is only assumed to be
            known: nothing is then decoded, and `low` and `high` bound the whole spectrum.
        method: Where the window and that weight come from.
    """

    low: float
    high: float
    aliasing: float
    method: str


def read_window(window: Any) -> tuple[float, float]:
    """Check the window that a user gives."""
    try:
        low, high = window
    except (TypeError, ValueError):
        raise TypeError(f"window must be two energies, (low, high), not {window!r}") from None
    if finite("window", low) >= finite("window", high):
        raise InputError(f"window must be (low, high) with low below high, not {window!r}")
    return float(low), float(high)


def derive_window(
    h: Hamiltonian, given: Input, spectrum: Spectrum | None, weight: float = 1.0
) -> Window:
    """Return the narrowest window that what is known about the state allows.

    It leaves out less, the less `weight` the level sought has.
    """
    if spectrum is not None:
        energies, weights, resolved, levels = spectrum
        # The weight beyond a node of a Gauss quadrature may include that of the node itself.
        beyond, light = 0 if resolved else 1, min(LIGHT_WEIGHT, ALIASED_SHARE * weight)
        first = int(np.argmax(weights.cumsum() > _ABSENT)) - beyond
        last = int(np.flatnonzero(weights[::-1].cumsum()[::-1] > light)[-1]) + beyond
        low = min(float(energies[max(first, 0)]), levels[0].energy)
        high = max(float(energies[min(last, len(energies) - 1)]), levels[-1].energy)
        return Window(low, high, _outside(spectrum, low, high), _SIMULATED)
    whole = Window(*spectral_bounds(h), 0.0, _BOUNDED)
    if given.assumed and is_molecule(h):
        near = derive_window(h, read_input(HARTREE_FOCK, h), None, weight)
        method = "that of the Hartree-Fock determinant, which is assumed to hold the input's levels"
        return replace(near, aliasing=0.0, method=method) if near.aliasing else near
    moments = energy_moments(h, given)
    if moments is None:
        return whole
    mean, variance, is_exact = moments
    tail = min(CHEBYSHEV_TAIL, STRAY_SHARE * weight)
    reach = math.sqrt(variance / tail)
    low, high = max(mean - reach, whole.low), min(mean + reach, whole.high)
    if (low, high) == (whole.low, whole.high):
        return whole
    known = "the state's" if is_exact else "estimates of the state's"
    return Window(low, high, tail, f"{known} mean energy and variance, by Chebyshev's inequality")


def level_window(
    edges: tuple[float, float] | None,
    h: Hamiltonian,
    energy: float | None,
    precision: float,
    level: str,
) -> tuple[Window, float]:
    """Return the window for an eigenstate of some energy, and how widely that is in doubt."""
    name = "ground energy" if level == str(Level()) else f"energy of {level}"
    if edges is None:
        if energy is not None:
            return Window(energy, energy, 0.0, f"the simulated {name}"), 0.0
        reach = GROUND_REACH * precision
        method = f"the {name} is assumed to be known beforehand to within {reach:.3g}"
        return Window(*spectral_bounds(h), 1.0, method), 2 * reach
    low, high = edges
    if energy is None:
        _check_reach(edges, *spectral_bounds(h))
    elif not low <= energy <= high:
        raise InputError(
            f"window ({low:g}, {high:g}) does not hold the {name}, {energy:.6g}; correct "
            "it, or leave it out"
        )
    holds = "assumed to hold" if energy is None else "holds"
    return Window(low, high, 0.0, f"given, and {holds} the {name}"), high - low


def _check_reach(edges: tuple[float, float], least: float, most: float) -> None:
    low, high = edges
    if high < least or low > most:
        raise InputError(
            f"window ({low:g}, {high:g}) misses the spectrum, which lies between {least:.6g} and "
            f"{most:.6g}; correct it, or leave it out"
        )


def check_window(
    edges: tuple[float, float], h: Hamiltonian, given: Input, spectrum: Spectrum | None
) -> Window:
    """Return a user's window with its risk. Warn if that is larger than a derived window's."""
    low, high = edges
    if spectrum is not None:
        aliasing = _outside(spectrum, low, high)
        method = _SIMULATED
        if aliasing > 1 - LIGHT_WEIGHT:
            advice = derive_window(h, given, spectrum)
            raise InputError(
                f"window ({low:g}, {high:g}) holds none of the state's energies, which lie between "
                f"{advice.low:.6g} and {advice.high:.6g}; correct it, or leave it out"
            )
    else:
        least, most = spectral_bounds(h)
        _check_reach(edges, least, most)
        aliasing = 1.0 if low > least or high < most else 0.0
        method = _BOUNDED
        moments = energy_moments(h, given) if aliasing else None
        if moments:
            mean, variance, is_exact = moments
            second_moment = variance + (mean - (low + high) / 2) ** 2
            aliasing = min(second_moment / ((high - low) / 2) ** 2, 1.0)
            method = "Chebyshev's inequality" + ("" if is_exact else " on an estimated variance")
    if aliasing > CHEBYSHEV_TAIL:
        warn(
            f"up to {aliasing:.1%} of the input state may lie outside the window ({low:g}, "
            f"{high:g}), and that part gives aliased energies; leave window out to have it derived"
        )
    return Window(low, high, aliasing, f"given, and checked against {method}")


def _outside(spectrum: Spectrum, low: float, high: float) -> float:
    energies, weights, resolved, _ = spectrum
    outside = (energies < low) | (energies > high)
    if not resolved:  # a light node next to an edge may stand for levels on both sides of it
        outside |= (np.convolve(outside, [1, 1, 1])[1:-1] > 0) & (weights < LIGHT_WEIGHT)
    return float(weights[outside].sum())
