"""The constants of the search. They trade gates for planning time, and never touch an error.

Those of knowing errors are in `accuracy.margins` and `accuracy.effort`.
"""

# All the work for one plan, in amplitude updates: about half a minute. Few plans use a tenth.
WORK = 8e10
# The share of the work left that each stage may spend, once it has anything to show.
PILOT_SHARE, HEAT_SHARE, FINAL_SHARE = 0.1, 0.33, 0.15
# Users expect small systems in a second or two. A simulation of one takes milliseconds, so it is
# measured even if its splitting is exact.
QUICK_QUBITS, QUICK_HEAT_SHARE = 10, 0.08
# Ranking by stored curves puts the winner among the first eight more often than not, and nearly
# always among the first hundred.
FEWEST_CANDIDATES, MOST_CANDIDATES = 8, 100
# Probes misjudge candidates by a few per cent in cost, and by more on another splitting.
PROBE_SLACK, SCOUT_SLACK = 1.08, 1.3
# Between the orders of a comparison, which has few formulas, they misjudge by up to this.
ORDER_SLACK = 2.0
MOST_FINALISTS = 8
# No formula has made up for a splitting whose pilot costs more than this times the best,
SPLITTING_SLACK = 1.3
# nor any lower error for a stage that costs more than this times the cheapest.
DEAREST_STAGE = 2.2
# A splitting whose pilot trails by this much gets half as many formulas.
HALVING_EXCESS = 0.05
# A splitting ranks formulas for the leader if it is this many times cheaper to simulate.
SCOUT_ADVANTAGE = 4
# One figure of a pilot leaves the Hamiltonian's time scale uncertain by about this much.
TIME_SCALES = (0.8, 1.0, 1.25)
# Every overruling at least triples an estimate, so more of them would mean a broken one.
MOST_REPLANS = 12

# Evolutions. The second pilot reaches errors near rounding, where the first cannot.
PILOTS, NEAR_ROUNDING = ("BM6M10", "SS10s35"), 1e-6
SUZUKI = ("LieTrotter", "Strang", "S4m2", "S6m2", "S8m2")
# Of the error asked. It costs 2% / order in gates, and lets the weakest terms go.
TRUNCATED_SHARE = 0.02
# A spectral norm is typically this many times the error on a random input.
TYPICAL_RATIO = 2.0
# A full figure is not taken where a probe is this many times the target, nor, if it costs this
# share of the work left, where the candidate's own ratio says that it fails.
HOPELESS, DEAR_SHARE = 1.5, 0.004
# Where a tuned formula's error may dip under the target, as shares of the repetitions.
DIP_SHARES = tuple(0.93**power for power in range(2, 16))
# A pilot that needs so few repetitions cannot tell how short a formula may be: the shortest join.
FEW_REPS, SHORTEST_FORMULAS = 2, 4
# A snapshot gets a search of its own unless a time within this factor has had one.
NEAR_TIME = 0.85

# Phase estimation.
PHASE_PILOT = "BM4M6"
# Of the precision, as for evolutions.
PHASE_TRUNCATED_SHARE = 0.03
# Stored curves alone may overrate a kernel's cost by this factor, so a step is tried within it.
BLIND_HOPE = 3.0
# Predicted errors are raised by this, so that the step that is tried usually passes.
CAUTION = 1.05
# Steps lie on a grid finer than the register can use, and move by this factor at most.
STEPS_PER_OCTAVE, LARGEST_LEAP = 32, 8
# From a resonance that a probe has missed, the step retreats by this factor.
RETREAT = 0.85
# Probes for one candidate: while no step passes, and to improve on one that does.
MOST_TRIES, MOST_REFINEMENTS = 30, 4
