"""The safety margins, each with its reason. `benchmarks.calibration` supports the estimates'."""

from typing import NamedTuple


class Safety(NamedTuple):
    """How far an estimate exceeds the plain extrapolation.

    Attributes:
        factor: Up to order 4, in a short evolution.
        spread: The true error is expected between these multiples of the reported one.
        leak: The part by which the factor grows as an error spreads past the edge of a sample.
    """

    factor: float
    spread: tuple[float, float]
    leak: float = 0.0


# Rounding and iteration.

# Lanczos iteration nears a norm from below. Stopped at this tolerance, it is low by less than this.
KRYLOV_TOLERANCE, KRYLOV_MARGIN = 5e-3, 1.03
# The same for the error that is reported, if a second and longer iteration is affordable.
FINAL_TOLERANCE, FINAL_MARGIN = 1e-7, 1.0001
# The error that decomposing a fused block numerically adds, for each of its rotations.
BLOCK_ROUNDING = 1e-16
# Angles are doubles. No error is promised under the first, nor under the second times all angles.
MIN_ERROR, ANGLE_PRECISION = 1e-12, 1e-15

# Patches.

# A patch of Pauli terms lacks the frequencies and the resonances that its neighbours bring.
PATCHES = Safety(1.6, (0.2, 1.5), leak=0.25)
# The leak sets in between these numbers of sweeps.
SHORT_AND_LONG_SWEEPS = (100, 300)
# Added for each order past 4, since high orders magnify any frequency that the samples have missed.
SAFETY_PER_ORDER = 0.1
# A cluster of T + V has the two norms of the whole, but not its band structure.
CLUSTERS = Safety(2.0, (0.05, 1.5))
# A molecule's active spaces hold few of its excitations, and perturbation theory scales them up.
MOLECULAR_ENERGY = Safety(2.0, (0.02, 3.0))
MOLECULAR_EVOLUTION = Safety(3.5, (0.02, 3.0))
# The worst input also rearranges the frozen electrons. That widens a gap by at most this factor.
MOST_GAP_STRETCH = 3.0
# A driven neighbourhood lacks the couplings across its edge.
DRIVEN = Safety(1.5, (0.1, 1.5))
# A cross check sees only a part of the error. An estimate that it beats is raised this far above.
OVERRULING_FACTOR = 3.0

# A lattice's ground energy.

# Small tori sample few momenta, even with their twists.
GROUND = Safety(1.25, (0.02, 1.0))
# A mean error that cancels on a torus need not on the lattice: it counts as at least this share of
# its fluctuation.
GROUND_FLOOR = 0.02
# A lattice more dilute than any torus has at most this factor more error for each carrier.
GROUND_DILUTION = 1.5
# A kernel of more than two stages takes long steps, which meet resonances that a torus lacks.
LONG_KERNEL = 1.6

# Perturbation theory for a molecule.

# Selected determinants lack the couplings to all others. The factor is divided by the share of the
# couplings that they hold, to this power for each order.
SELECTED, MISSING_POWER = Safety(1.7, (0.25, 1.0)), 0.25
# If they miss more than this share, their range is as wide as that of pairs.
NEARLY_ALL = 0.1
# Double excitations, for a factorisation up to second order, whose commutators are taken whole.
MERGED_DOUBLES = Safety(1.5, (0.25, 1.0))
# On that and on any compression, where a determinant has to break the spins' symmetry.
BROKEN_BONDS = 1.5
# Otherwise they lack each other's correlation, which shifts the gaps. High orders magnify that, so
# the factor grows as this power of half the order.
DOUBLES, DOUBLES_POWER = Safety(1.6, (0.02, 2.0)), 0.75
# For a double-factorised evolution it also grows in proportion to the order, from this one on.
DOUBLE_FACTORIZED_ORDER = 4
# A long kernel takes long steps, at which its error is as steep as that of this order per stage.
ORDER_PER_STAGE = 0.8
# Phases that cancel between the parts of an estimate need not in the molecule. So much of them is
# added up as if none did.
UNCANCELLED_SHARE = 0.5
# A gap may be off by this share, so a resonance cannot be placed more closely.
GAP_DOUBT = 0.15
# The tails that resonances give a line hold less than the leak beyond so many times the Trotter
# error, which is about the whole precision.
TAIL_REACH = 4.0
# What a compression or a cut loses has a mean that coupled cluster gets wrong by about this share,
# near a determinant. The second is for the part that comes from the spins of broken bonds.
CORRELATION_DOUBT, SPIN_DOUBT = 0.1, 0.5
# On what it excites. Orbital energies overrate gaps, and the state has more than doubles.
LOSS = 1.3

# Fitted circuits.

# For the weak strings that Pauli propagation drops. The sum over qubits and steps is cautious.
FITTED = Safety(1.1, (0.05, 1.0))
# A window sees only some of a qubit's strings, so their spectral norm counts as at least this
# multiple of the root of their summed squares.
LEAST_NORM_RATIO = 2.0
# For propagated observables, whose change from the threshold before only suggests what is dropped.
PROPAGATED = Safety(1.1, (0.3, 1.1))
# Patches cannot see a global sign, which an angle would have to move further than this to change.
FITTED_DRIFT = 0.78

# Observables.

# A neighbourhood lacks what enters from outside, and the more so if other sizes disagree with it.
AGREEING_SIZES = Safety(1.05, (0.6, 1.1))
DIFFERING_SIZES = Safety(1.3, (0.1, 1.3))
# From a given state, the latter is divided by this power of the share of its qubits' couplings that
# a neighbourhood holds. In two dimensions a quarter lead outside, and estimates scatter by half.
OPEN_EDGE_POWER = 2
# Sizes agree if the error changes by less than the first share from the middle size to the largest,
# and by less than that over the second from the smallest.
AGREEING_SHARE, EARLIER_CHANGE = 0.25, 0.5
# An experiment's plan must also meet its error with this share of what is read a moment later. An
# error that swings is under half of its amplitude for a third of the time.
LATER_SHARE = 0.5
# After a measurement has corrected an estimate, the next plan keeps this far above it.
ABOVE_MEASUREMENT = 1.1
# A tensor network's reference has an error of its own, which only windows can show. They miss what
# happens across their edges, so theirs is multiplied by this, or more if they missed more.
WINDOWS_OF_REFERENCE = 2.0
