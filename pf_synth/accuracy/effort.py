"""How much work goes into knowing an error. None of it is a safety margin.

Work is counted in amplitude updates, about three billion to the second, so that the same input
gives the same plan on every machine.
"""

# For one plan, or for one stage of an assessment: about half a minute. LiH at 1e-9 needs it.
WORK = 8e10

# Simulation.
MOST_STATES, MOST_STATES_FOR_ONE_INPUT = 1 << 17, 1 << 22  # vectors and tables stay under 1 GB
TABLE_WORK = 1.2e10  # likewise, for the tables of one splitting
ROOT_WORK = 3e10  # to solve for a level that is named: 10 electrons in 10 orbitals
PROBES_PER_SEARCH, FULL_ERRORS_PER_SEARCH = 20, 2  # a search starts only if the budget holds these

# Patches, by the entries of their dense matrices: about 128 states, or 9 qubits that hop.
PATCH_ENTRIES, SKETCH_ENTRIES = 28_000, 2_000
MOST_PATCHES, SKETCH_PATCHES = 48, 6  # enough to tile a chain of 300 qubits; enough to rank
MOST_GENERATORS = 10  # beyond, the overhead of many small sectors outweighs their entries
PATCH_WORK = 1e8  # to place and tabulate one
CANDIDATE_TRANSITIONS = 400  # the most that are weighed for joining a patch
FADING = 0.8  # of a transition's pull on later ones, which keeps the first near the centre
ALIKE_FREQUENCIES = 1.5  # within this factor, transitions have like errors and share a patch
LIKENESS_RADIUS = 4  # terms; nested commutators of order 5 reach no further
SAMPLED_STATES = 96  # on which the gaps of transitions are found
UNSEEN_SHARE = 1e-3  # of their strength; so much may act on none of those states by chance
MOST_COMPARISONS = 2e7  # of terms, to find contacts and likeness: about a second
# Where few samples stand for many places, they run at these speeds. That keeps a formula from
# winning by a dip in its error that is narrower than the samples can place it.
PACES = (1.0, 1.05, 0.95, 1.03)
PRACTICAL_ORDER = 6  # at the steps that planning picks, orders 4 to 10 all have about this slope

# A molecule's selected determinants, to rank and to report. They are used if the first miss less
# than this share of its couplings. The second take about so many times the work, up to a limit.
SELECTED_STATES, MOST_MISSING = (1500, 20_000), 0.9
SELECTED_ADVANCE, MOST_SELECTED_WORK = 30, 6e10
DISTINCT_DENSITY = 0.02  # by which a relaxed determinant differs, for it to be looked at as well
SELECTION_SEEDS = 300  # the most of a state's determinants from which the selection starts
# A molecule as independent excitations: how many stand for all, and into about how many runs its
# fragments are merged.
SAMPLED_EXCITATIONS, FRAGMENT_RUNS = 400, 24

# Samples of fermions, in modes: the largest whose dense matrices take milliseconds.
SAMPLE_MODES, SKETCH_MODES = 10, 8
GAP_POWERS = (5, 1, 3, 5)  # by which each active space weighs excitations: high orders, and low
USED_WEIGHT = 0.3  # what is left of an orbital's weight once a space has held it

# Twisted tori, to report and to rank, and the work of one sweep on one of them.
TWISTS, SKETCH_TWISTS, TORUS_WORK = 8, 3, 2e6
TORUS_PACES = (1.15, 1.25, 1.0, 1.08, 0.9, 1.2, 1.0, 1.12)  # of the step, on each in turn

# Neighbourhoods, in qubits. Every string gets the first two sizes, and the worst few the third.
NEIGHBOURHOODS, OPERATOR_NEIGHBOURHOODS = (10, 14, 18), (5, 7, 9)  # from one input, and from any
DRIVEN_SHRINKING = 2  # qubits fewer, since a time-ordered reference takes ten times as long
DRIVEN_NEIGHBOURHOODS = 5, 7  # to rank and to report, for the norm
SKETCH_NEIGHBOURHOODS, ZOOMED_NEIGHBOURHOODS = 40, 3
MOST_NEIGHBOURHOODS = 200  # of more distinct ones, each is two qubits smaller
LEAST_COVERAGE = 0.6  # of a string's couplings; with less, the error of states is used instead
MOST_LOCAL_WORK = 1e11  # for one error
LATER_MOMENTS = 2  # at which an error that cancels by luck is read again

# Matrix product states. Truncation, and the reference's own error, may each be this share of the
# error, and under the least of that, rounding hides how much was truncated.
DOUBT_SHARE, LEAST_DOUBT = 0.025, 1e-6
MATRIX_PRODUCT_WORK, MOST_BRICKS = 6e10, 50_000  # for one circuit
REFERENCE_FORMULAS, REFERENCE_REPS = ("BM4M6", "BM6M10"), (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32)
WASTED_OBSERVABLE_SHARE = 0.7  # if it measures less of an estimate, the search runs once more

# Cross checks.
CHECK_WORK = 6e9  # for each of them
REGION_QUBITS, MOST_REGIONS = (10, 8), 32  # so many of the smaller size take about a second
WASTED_SHARE = 0.45  # if an exact check gives less of an estimate than this, it takes over
ERRORS_AFTER_TAKING_OVER = 50  # its search then gets the work for so many, whatever was left

MOST_ALGEBRA_WORK = 4e8  # products of Pauli strings for a bound: some seconds
MOST_NESTED_TERMS = 100_000  # of a few fragments, for the series of their commutators
MOST_BOUNDED_TERMS = 20_000  # beyond them, a bound takes long and never wins
# The runs of a factorisation's fragments whose commutators are found. Those within a run are not.
COMMUTED_RUNS = 10
COMMUTED_WORK = 1e11  # the most for those, in their summed ranks times orbitals⁴: half a minute
