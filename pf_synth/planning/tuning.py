"""The constants of the search. They trade gates for planning time, and never touch an error.

The cases named are those of benchmarks.peers.gates. The constants of knowing errors are in
`support.margins` and `accuracy.effort`, and the shares of a precision in `phase.shares`.
"""

from pf_synth.accuracy.effort import WORK

# The share of the work left that each stage may spend, once it has anything to show. With half of
# this share for the screening, H2O at 1e-6 takes 13% more CX.
PILOT_SHARE, SCREENING_SHARE, FINAL_SHARE = 0.1, 0.33, 0.15
# Small systems are expected in a second or two, and lose no gates by a shorter screening. A
# simulation of one takes milliseconds, so it is measured even if its splitting is exact.
QUICK_QUBITS, QUICK_SCREENING_SHARE = 10, 0.08
# A screening has this many candidates whatever they cost, and so many may get a full error.
FEWEST_CANDIDATES = 8
# More candidates take several times as long on 8 qubits, and find no cheaper plan.
MOST_CANDIDATES = 100
# Stored curves are of norms, and probes see few observables: a screening for those has more
# candidates and more slack. Against a search of everything on 10 qubits, that leaves 1% more gates,
# not 5%.
OBSERVED_SCREENING = 400, 1.4
# Probes misjudge costs by a few per cent, and by up to twice between Suzuki's orders.
PROBE_SLACK, ORDER_SLACK = 1.08, 2.0
# A splitting is dropped if its stage, or its pilot, costs more than this times the best. The
# second also allows for ranking formulas on one splitting and using them on another.
COSTLIEST_STAGE, SPLITTING_SLACK = 2.2, 1.3
# A splitting whose pilot trails by this much gets half as many formulas.
HALVING_EXCESS = 0.05
# A splitting ranks formulas for the leader if it is this many times cheaper to simulate. It also
# calibrates the leader's probes, if those of their pilots differ by less than the second factor.
PROXY_ADVANTAGE, PROXY_MISMATCH = 4, 1.2
# One error of a pilot leaves the Hamiltonian's time scale uncertain.
TIME_SCALES = (0.8, 1.0, 1.25)
# An overruling at least triples an estimate, so more of them mean that it is broken.
MOST_REPLANS = 12
# Of the error or precision asked, for dropping the weakest terms. It costs this over the order in
# steps.
TRUNCATED_SHARE = 0.02
# A plan with more terms dropped must cost less than this share, for its larger error.
WORTH_THINNING = 0.999
# Of the error, for the terms that keep a Hamiltonian from being free fermions.
STRAY_SHARE = 0.95

# Evolutions. Under this error the first pilot may drown in rounding, where the second does not.
PILOTS, NEAR_ROUNDING = ("BM6M10", "SS10s35"), 1e-6
SUZUKI = ("LieTrotter", "Strang", "S4m2", "S6m2", "S8m2")
# Until it is measured, a spectral norm is taken for this many times the error on a random input.
# Candidates whose probe alone is this many times the target get no full error.
TYPICAL_RATIO = 2.0
# If the leader shows that probes were misread by this factor, the screening runs again.
RATIO_SLACK = 1.5
# A full error that costs this share of the work left is costly: it is not taken to calibrate a
# splitting that trails, nor where the candidate's own probes say that it fails.
COSTLY_SHARE = 0.004
# Where a tuned formula's error may dip under the target, as shares of the repetitions.
DIP_SHARES = tuple(0.93**power for power in range(2, 16))
# A pilot that needs so few repetitions cannot tell how short a formula may be: the shortest join.
FEW_REPS, SHORTEST_FORMULAS = 2, 4
# A snapshot gets a search of its own unless a time within this factor has had one.
NEAR_TIME = 0.85
# With observables, tables and references of many neighbourhoods are paid before the first probe.
OBSERVABLES_WORK = 2 * WORK
# Routing a splitting to price it takes seconds on 100 qubits.
MOST_ROUTED = 3
# Within a budget. The second pilot is for one that holds no whole stage.
BUDGET_PILOTS = ("Strang", "LieTrotter")
# A refusal looks further for the least budget only among circuits of up to so many two-qubit gates.
QUICK_GATES = 5000
# From so many repetitions on, fewer may already reach rounding errors, and past the second they do.
MANY_REPS, MOST_USEFUL_REPS = 64, 10**7
# Repetitions are found to this share of their number, since each halving takes an error.
REPS_RESOLUTION = 0.004
# An error cannot pass 2, and from here on it says little about the step.
SATURATED = 0.5
# So many times past the repetitions with the lowest error, rounding has taken over.
PATIENCE = 8
# A compression's loss has taken over if the error is still this share of what it was, after so many
# times the repetitions.
LOSSY_PATIENCE = 0.9, 2.5

# Of an evolution's error, the least for rotation synthesis. At order p, the T gates are fewest with
# about p / (p + 14). The second is for repetitions that are given.
SYNTHESIS_SHARE, LEAST_SYNTHESIS_SHARE = 0.12, 0.01

# Observables leave at least one in so many of the gates of free fermions.
MOST_TRIMMED = 4

# Fits. The work for the pilots of one search, of which later attempts get less.
FIT_WORK = 1.2e11
# Designs that get a round past the pilot's, and how many of them may only look for a cheaper one.
FIT_ATTEMPTS, FIT_SAMPLES = 7, 2
SAMPLED_FIT_QUBITS = 40  # on fewer, a sample saves no time
WORTH_MEASURING = 1.4  # times the error asked; an estimate up to this may be measured under it
WORTH_A_FIT = 0.97  # of the price of the best fit, for another to be tried
# Deeper designs are tried for this many rounds through all bonds past the last that missed the
# error by less than this factor, up to a limit.
FIT_PATIENCE, NEAR_MISS, MOST_FITTED_LAYERS = 2, 3, 30
SHALLOW_KERNEL = 2  # rounds through all bonds, up to which a processor of two rounds may pay
# No fit has been good past this angle in a mean block, and under this step times the fastest rate a
# formula of high order is better.
WIDEST_FITTED_ANGLE, SHORTEST_FITTED_STEP = 0.8, 0.1
UNPROCESSED_REPS = 4  # with more, two more layers do more good as a processor
MOST_DRIVEN_STEPS = 16  # each is a fit of its own
FITTED_REPS_BITS = 5  # repetitions are tried on a grid of 3% to 6%
# The error is about this many times that of a pilot's qubit, for each step and each qubit of the
# lattice. A fit stops this far under what that asks for, and a pilot's further under by the last.
FITTED_WEIGHT, FIT_HEADROOM, PILOT_HEADROOM = 2.0, 1.5, 10
# The same for an observable of norm 1. Its fit is quick and its check is not, so it goes further.
OBSERVED_WEIGHT, OBSERVED_HEADROOM = 1.5, 6.0

# Multi-product formulas. So many splittings get a search, on levels of cost that are so far apart.
COMBINED_SPLITTINGS, LEVEL_STRIDE = 3, 1.08
# The repetitions of one formula that may be members, as shares of the most that a level allows.
MEMBER_SHARES = (1.0, 0.8, 0.6, 0.4)
# The most members, and those among which they are chosen again on finer readings.
MOST_MEMBERS, FINALISTS = 5, 24
# Weights are fitted to about so many readings at least, from so many moments at most. With fewer,
# a few shallow circuits could be made to add up to the answer without simulating anything.
FEWEST_READINGS, MOST_MOMENTS = 24, 8
SPARING_SHARE = 0.6  # of the error asked; members are dropped while the readings stay under it
POOL_SHARE = 0.04  # of the work, for the members of one level on one splitting
# So many combinations are measured, of those whose estimate is at most this factor too large.
MOST_VERDICTS, HOPEFUL_SUM = 4, 3.0

SWAMPING_NOISE = 0.9  # of the largest error there can be; past it, noise is no guide to the steps

# One step for many times. Candidates are probed at so many of them, and so many get a full error.
PROBED_TIMES, SAME_STEP_FINALISTS = 4, 3
SAME_STEP_PILOTS = ("Strang", "BM4M6")
CHECKED_TIMES = 3  # for more, a second method checks only the errors that cannot do without

# Experiments. Orders of modes are compared by the price of so many stages, and those within this
# factor of the cheapest get a search.
TYPICAL_STAGES, ORDER_OF_MODES_SLACK = 4, 1.1
# The least error plus noise is sought on a ladder of errors: the first, as a share of the most that
# a state's error could make of it; the ratio of neighbours; and how many are tried each way.
FIRST_RUNG, RUNG_STRIDE, MOST_RUNGS = 0.02, 1.4, 10
NEGLIGIBLE_ERROR = 0.08  # of the best total; a lower error could save no more than that
FITTED_RUNGS = (0.3, 0.12)  # of the formulas' best total, as the errors at which a fit is tried

# Compressed factorisations. "auto" tries one from so many orbitals on, and from the second number
# on nothing else: with any pair of qubits coupled, and on a device that would route the others.
COMPRESSED_ORBITALS = {False: (10, 14), True: (4, 8)}
# It must have this many Pauli terms, over orbitals⁴, and an error for each unit of time of at least
# the second share of its largest integral. Closer fits take minutes, and save little.
DENSE_SHARE, CLOSEST_FIT = 0.1, 2e-4
# The fragments of the first fit, for each orbital; the least and the most by which the next has
# more; and about the power of their number by which the loss falls.
FIRST_FRAGMENTS, FRAGMENT_GROWTH, LOSS_POWER = 0.15, (1.12, 1.5), 3.0
FEW_FRAGMENTS = 4  # from which to start again, if the first fit may have more than it needs
MOST_FRAGMENTS, THREADED_ORBITALS = 400, 28
# A fit's work, in fragments times orbitals⁵ for each iteration: half a minute. It has between so
# many iterations, and a share of them if only the correction has changed.
COMPRESSION_WORK, FIT_ITERATIONS, REFIT_SHARE = 3e12, (150, 800), 0.5
PASSING_SHARE = 0.3  # of that work, for a fit that has far too few fragments
# Of an evolution's error, the most for the loss. The formula's error is added in quadrature.
LOSS_SHARE = 0.92
# The shares of a fit's couplings, the weakest, that a plan tries to do without.
DROPPED_COUPLINGS = tuple(share / 20 for share in range(1, 16))
# Fits in a row that may fail to give a better plan: once there is one, and before.
COMPRESSION_PATIENCE = 1, 3

# Phase estimation tries one from so many orbitals on. Its first step turns a wide gap by this
# angle, and the next ones differ by the second factor.
COMPRESSED_PHASE_ORBITALS, FIRST_PHASE, STEP_STRIDE = 8, 2.0, 1.15
WORTH_A_REFIT = 0.985  # of the cost, for a fit to replace another
# With no plan yet: how often the step is shortened, and the share of the last error within which
# one shows that fragments are lacking instead.
MOST_RETREATS, FLAT_ERROR = 14, 0.85
TRIAL_WORK = WORK / 20  # for measuring the error of one fit
# The work of all fits after which a plan is taken as it is, and after which none is hoped for.
MOST_COMPRESSION_WORK = 1.9e13, 3e14
QUICK_COMPRESSION_WORK = 2e12

# Phase estimation.
PHASE_PILOT = "BM4M6"
# Each formula's bound takes its own work, so only these compete for one. The first is the pilot.
BOUNDED_FORMULAS = ("Strang", "BCE4m4-sweeps", "BM4M6")
# Stored curves alone may overrate a kernel's cost by this factor, so a step is tried within it.
BLIND_HOPE = 3.0
# Predicted errors are raised by this, so that the step that is tried usually passes.
CAUTION = 1.05
# Steps lie on a grid of 2% in cost, and move by this factor at most, lest a phase wrap round.
STEPS_PER_OCTAVE, LARGEST_LEAP = 32, 8
# From a resonance that a probe has missed, the step retreats by this factor.
RETREAT = 0.85
# Probes for one candidate: while no step passes, and to improve on one that does.
MOST_TRIES, MOST_REFINEMENTS = 30, 4
# Orbitals get no plan if their steps are guessed to cost this many times those of the others.
ORBITAL_SLACK = 3.0

# Partly random formulas. A larger deterministic part takes minutes to split.
MOST_DETERMINISTIC_TERMS = 100_000
# Searches, each at the cut that the last suggests, and what the next must promise to save.
CUT_SEARCHES, WORTH_A_CUT = 3, 0.93
ROTATION_SLACK = 1.5  # the most by which a rotation's usual T gates exceed a plan's own
LEAK_HOPE = 3.0  # the most that a larger leak is expected to gain
# With ancillas, deterministic terms within this share of the cut are made equal, to share
# rotations. On hydrogen chains that adds 5% to the tail's one-norm, and a whole cut would add 25%.
EQUALISED_SPREAD = 0.5
