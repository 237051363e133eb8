"""The constants of fitting. They trade gates for time; the margins are in `support.margins`."""

# Parts of a large lattice, in qubits. The first only ranks designs: on long steps its error per
# qubit can be tens of times off. The second holds the light cone of its inner qubits.
PILOT_QUBITS, SAMPLE_QUBITS = 8, 28
BUSY_RADIUS = 3  # bonds, over which loads are added up to place those parts
STATE_QUBITS = 12  # beyond them, patches are quicker than state vectors
RESIDUALS_PER_ANGLE = 5  # with too few, a fit suits only the inputs that it saw
MOST_NEIGHBOURS = 6  # of a qubit in a larger lattice; with more, no useful step stays in a patch
FREE_REPS = 4  # up to these, the first and the last step get their own fits, with free gates

# Qubits share their angles if all is alike within this many bonds, and such classes are few.
LIKENESS_RADIUS, MOST_CLASSES = 6, 100

# Patches. A word of 64 bits holds 31 qubits.
PATCH_RADIUS, PATCH_QUBITS = 8, 31
# Dropped strings add noise of about their threshold. A stage of the fit starts at this share of the
# error, and ends where the error is so many thresholds. Stalled above so many, the fit is done.
FIRST_THRESHOLD, THRESHOLD_SHARE, NOISY, RESOLVED = 1e-3, 0.1, 2, 6
# The check's threshold is this many times finer than the fit's, and this many under the error.
FINER_CHECK, CHECK_RESOLUTION = 3, 10
WINDOW_QUBITS = 8  # on which a spectral norm takes milliseconds
# Strings that a design may need: in all patches, but at least and at most these in each. At 20,000
# a patch takes about a second to fit.
PLANNED_STRINGS, PLANNED_PER_PATCH = 2.5e6, (15_000, 80_000)
MOST_STRINGS, MOST_STRINGS_IN_ALL, MOST_BAND_ENTRIES = 400_000, 4e7, 1.5e8  # each a few GB at most
# Observables are propagated at these thresholds, until two agree. It is given up past so many
# steps, or if this much of a string's norm has reached the rim of its patch.
PROPAGATED, MOST_PROPAGATED_STEPS, MOST_ON_RIM = tuple(2e-3 / 3**k for k in range(12)), 64, 0.1
PROPAGATED_STRINGS = 1e7  # of all observables at one threshold: half a minute
BATCH = 16  # patches whose derivatives are made at once

# Formulas and repetitions that stand for an exact step, the shortest first.
REFERENCES = (("BM4M6", 1), *(("BM6M10", n) for n in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)))
ROUGH_REFERENCE = "Strang", 3  # of half a step; it only has to show where operators spread
FINEST_REFERENCE = 3e-12  # its rounding errors are a few times smaller

# Levenberg-Marquardt. It has stalled if three iterations leave more than this share of the error.
FIRST_DAMPING, DAMPING_RISE, DAMPING_FALL = 1e-3, 4, 4
LEAST_PROGRESS, MOST_REJECTIONS, CORRECTIONS = 0.9, 5, 2
