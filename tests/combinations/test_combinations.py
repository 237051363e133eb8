"""Options in drawn combinations: each is refused by name, or its figures and counts are true.

PF_SYNTH_DRAWS=3000 draws that many evolutions, and a third as many phase estimations.
"""

import os
import re

import pytest

import pf_synth as pf
from tests.combinations import estimations, evolutions

DRAWS = int(os.environ.get("PF_SYNTH_DRAWS", "0"))
# Past the quick set, these have each found a fault.
TELLING_EVOLUTIONS, TELLING_ESTIMATIONS = [348, 474, 637, 1770, 2183, 2459], [269]
# A refusal names an argument that was given, or what the user knows it as.
OTHER_NAMES = {"randomized": "random|robust", "error": "error", "time": "symbolic|numeric time"}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def planned(module, draw):
    try:
        return module.plan(draw)
    except pf.InputError as refusal:
        given = [
            name
            for name, value in draw.options.items()
            if not isinstance(value, str) or value != "auto"
        ]
        given += ["time"] * getattr(draw, "symbolic", False)
        assert any(re.search(OTHER_NAMES.get(name, name), str(refusal)) for name in given), refusal
        return None


@pytest.mark.parametrize("seed", sorted({*range(DRAWS or 150), *TELLING_EVOLUTIONS}))
def test_evolve(seed):
    draw = evolutions.draw_evolution(seed)
    if draw.options.get("fit") and not DRAWS and seed % 4:
        del draw.options["fit"]  # a fit takes many seconds
    if evolution := planned(evolutions, draw):
        evolutions.check_evolution(seed, draw, evolution)


@pytest.mark.parametrize("seed", sorted({*range(DRAWS // 3 or 40), *TELLING_ESTIMATIONS}))
def test_phase_estimation(seed):
    draw = estimations.draw_estimation(seed)
    if qpe := planned(estimations, draw):
        estimations.check_estimation(seed, draw, qpe)
