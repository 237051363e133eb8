"""What phase estimation sets aside of the precision, of the confidence and of the window."""

# Of the precision, for rotation synthesis. T gates grow with the logarithm of 1 / share, and steps
# a little faster than 1 / (1 - share).
SYNTHESIS_SHARE = 0.04
# Of what synthesis has, the most for rounding the angles that are added into a phase gradient.
ROUNDING_SHARE = 0.9
# Of the precision, for cutting a double factorisation by energy. Each factor of three in it saves
# about a quarter of the gates in a step.
ENERGY_CUT_SHARE = 0.15
# Of the precision, for the loss of the first compression whose steps are tried. The loss is the
# least certain part of an estimate, so it gets the second share while fits are quick.
LOSS_SHARE, ESTIMATED_LOSS_SHARE = 0.5, 0.08
MISMATCH_SHARE = 0.13  # for what the real correction leaves of the Trotter error, at a first step
# Of the chance of failure: the register's tails, the weight that an eigenstate loses to the
# kernel's other eigenvectors, and the rotations that run once. They add up to 1.
TAIL_SHARE, LEAK_SHARE, ONCE_SHARE = 0.75, 0.2, 0.05
# Precisions to either side of the window, so that a peak at its edge does not wrap round.
WINDOW_MARGIN = 4
# The weight that a window from a state's mean and variance may leave out.
CHEBYSHEV_TAIL = 0.01
# A root mean square feels the few outcomes that do wrap round. The window's margin grows with its
# width so that they, and the farthest tails, add less than this factor.
RMS_MARGIN = 1.03
# For a root mean square on a compression, the register's period is at most so many times the least.
WIDEST_PERIOD = 1.5
# Precisions to either side of a ground energy, to which it is assumed to be known beforehand.
GROUND_REACH = 8
# The margin round a window that holds a ground energy is at least as wide. For a root mean square
# it grows as this power of the width: the chance to wrap round falls as the margin cubed, and the
# squared error of doing so grows as the period squared.
MARGIN_POWER = 2 / 3

# One level among an input's others. Their Trotter errors are not known, so the window has at least
# this share of its width to either side.
UNCOVERED_MARGIN = 0.05
# Of the level's weight: what a window may leave out of a simulated input and of any other. Lower
# levels with no more than the first are not told apart from it.
ALIASED_SHARE, STRAY_SHARE = 0.01, 0.1
# Many runs may each risk less than one would. The register's tails go down to this share of the
# chance of failure times the level's weight, and the leak to this share of its usual value.
LEAST_TAIL_SHARE, LEAST_LEAK_SHARE = 0.01, 0.25
# Of the level's weight, the most that it may leak where the input is not simulated. That leak can
# interfere with the rest of the input, and so cost a third of the weight.
UNMEASURED_LEAK_SHARE = 0.03
# Shorter steps are tried, so many and each by this factor, if the formula disturbs the input's
# other levels so that its runs take this many times as long as was hoped.
MOST_CALMER_STEPS, CALMER_STEP, DISTURBED = 4, 0.7, 1.3
# With more weight than this, the decoder finds an excited level even if all the rest lies lower.
CLEAR_MAJORITY = 0.7
# A root mean square names no confidence. Its runs find the level with this one, to within the
# distance that leaves the register this tail.
RMS_CONFIDENCE, RMS_TAIL = 0.95, 0.005
# With less weight on a calculation's level, a circuit or amplitudes are meant for another.
MEANT_WEIGHT = 0.05
ALL_WEIGHT = 1.01  # with what rounding adds to stated overlaps
LEAST_WEIGHT = 1e-12  # that can be stated as an overlap
OVERLAP_ROUNDING = 0.995  # of a stated overlap; a simulated one that is no lower takes its place
# Under this share of the best determinant's weight on a level, the default input gives way.
POOR_DEFAULT = 0.5

# A sum of determinants is prepared whole up to the first number, and never past the second. In
# between, at least this weight is left out.
FEW_DETERMINANTS, MOST_DETERMINANTS, NEGLIGIBLE_WEIGHT = 64, 2048, 1e-4
WORTH_TRUNCATING = 0.01  # the preparation's share of the cost, from which fewer are tried

MOST_GAP_RETREATS = 6  # shorter steps that are tried, if neither level's own suits the other

# Robust phase estimation. The least weight on the ground state, just over the critical one, and
# the weight that is assumed if it is not known.
LEAST_OVERLAP, ASSUMED_OVERLAP = 0.54, 0.75
# What the level may lose to the kernel's other eigenvectors. Each is tried if the last has gained.
ROBUST_LEAKS = (0.01, 0.04, 0.1)
