"""The latest plans. Qiskit asks for each gate's anew, and often for equal gates."""

import threading
from collections.abc import Callable, Hashable

from pf_synth.evolution import Evolution

FEWEST_PLANS, MOST_PLANS = 4, 256
MOST_TERMS = 200_000  # of their Hamiltonians together

_plans: dict[Hashable, tuple[Evolution, int]] = {}  # with their sizes, the latest last
_lock = threading.Lock()


def remembered(key: Hashable, plan: Callable[[], Evolution]) -> Evolution:
    """Return the plan for a key, and forget those that have gone unused the longest.

    Args:
        key: Everything that the plan depends on.
        plan: Makes it, if it is not remembered.
    """
    if (entry := _plans.get(key)) is None:
        evolution = plan()
        # No one plan displaces all others, so that a few large gates can take turns.
        entry = evolution, min(evolution.hamiltonian.estimated_terms, MOST_TERMS // FEWEST_PLANS)
    with _lock:
        _plans.pop(key, None)
        _plans[key] = entry
        while len(_plans) > MOST_PLANS or sum(size for _, size in _plans.values()) > MOST_TERMS:
            del _plans[next(iter(_plans))]
    return entry[0]
