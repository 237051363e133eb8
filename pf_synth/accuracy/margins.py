"""The safety margins. Each has a test in which a weaker one returns a wrong figure."""

from typing import NamedTuple

# Lanczos iteration nears a norm from below. Stopped at this tolerance, it is low by less than this.
KRYLOV_TOLERANCE, KRYLOV_MARGIN = 5e-3, 1.03
# The same for the figure that is reported, if a second and longer iteration is affordable.
FINAL_TOLERANCE, FINAL_MARGIN = 1e-7, 1.0001
# The error that decomposing a fused block numerically adds, for each of its rotations.
BLOCK_ROUNDING = 1e-16
# Angles are doubles. No error is promised under the first, nor under the second times all angles.
MIN_ERROR, ANGLE_PRECISION = 1e-12, 1e-15


class Safety(NamedTuple):
    """How far an estimate exceeds the plain extrapolation, as benchmarks.calibration supports it.

    Attributes:
        factor: Up to order 4, in a short evolution.
        spread: The true error is expected between these multiples of the reported figure.
        leak: The part by which the factor grows as an error spreads past the edge of a sample.
    """

    factor: float
    spread: tuple[float, float]
    leak: float = 0.0


PATCHES = Safety(1.6, (0.2, 1.5), 0.25)
CLUSTERS = Safety(2.0, (0.05, 1.5))
# A molecule's worst input, from its active spaces.
MOLECULAR_ENERGY = Safety(2.0, (0.02, 3.0))
MOLECULAR_EVOLUTION = Safety(3.5, (0.02, 3.0))
# On selected determinants, the factor is divided by the share of the couplings that they hold, to
# this power for each order. For electron pairs it grows as this power of half the order.
SELECTED, MISSING_POWER = Safety(1.7, (0.25, 1.0)), 0.25
NEARLY_ALL = 0.1  # if they miss more, their range is as wide as that of pairs
PAIRS, PAIRS_POWER = Safety(1.6, (0.02, 2.0)), 0.75
SQUARES_ORDER = 4  # from here on, it grows with the order once more for an evolution of squares
# So much of the phases of a molecule's parts is added up as if none cancelled.
UNCANCELLED_SHARE = 0.5
# A gap may be off by this share. The tails that resonances give a line hold less than the leak
# beyond so many times the Trotter error, which is about the whole precision.
GAP_DOUBT, TAIL_REACH = 0.15, 4.0
# A ground energy from tori. Each site's mean error is at least this share of its fluctuation, and a
# more dilute lattice has at most this factor more error for each carrier.
GROUND, GROUND_FLOOR, GROUND_DILUTION = Safety(1.25, (0.02, 1.0)), 0.02, 1.5
LONG_KERNEL = 1.6  # more, past two stages: their long steps meet resonances that a torus lacks
DRIVEN = Safety(1.5, (0.1, 1.5))
# A fitted step's error is summed over qubits and steps, as if nothing cancelled. A qubit's part has
# at least this ratio of its spectral norm to the root of its summed squares.
FITTED, LEAST_NORM_RATIO = Safety(1.1, (0.05, 1.0)), 2.0
# Propagated observables, on top of their change from the threshold before.
PROPAGATED = Safety(1.1, (0.3, 1.1))
# Patches cannot see a global sign, which an angle would have to move further than this to change.
FITTED_DRIFT = 0.78
# Observables. Neighbourhoods of different sizes agree if the error changes by less than this share
# from the middle size to the largest, and by less than that over this from the smallest.
AGREEING_SIZES, DIFFERING_SIZES = Safety(1.05, (0.6, 1.1)), Safety(1.3, (0.1, 1.3))
AGREEING_SHARE, EARLIER_CHANGE = 0.25, 0.5
# After a measurement has corrected an estimate, the next plan keeps this far above it.
ABOVE_MEASUREMENT = 1.1
# High orders magnify any frequency that the samples have missed.
SAFETY_PER_ORDER = 0.1
# The leak sets in between these numbers of sweeps.
SHORT_AND_LONG_SWEEPS = (100, 300)
# A check sees only a part of the error. An estimate that it beats is raised this far above it.
OVERRULING_FACTOR = 3.0
