"""One budget of work covers a plan, whatever the size."""

import pytest

import pf_synth as pf
from pf_synth.planning import tuning
from pf_synth.support.work import WorkBudget
from referees import models


@pytest.mark.parametrize("sites", [9, 12, 14, 17])
def test_no_size_is_a_cliff(sites, monkeypatch):
    """With a small budget, small systems stand where large ones usually do."""
    spent, spend = [], WorkBudget.spend
    monkeypatch.setattr(WorkBudget, "spend", lambda *call: (spent.append(call[1]), spend(*call)))
    monkeypatch.setattr(tuning, "WORK", 8e9)
    monkeypatch.setattr("pf_synth.accuracy.effort.CHECK_WORK", 6e8)
    star = models.heisenberg(sites, bonds=[(0, site) for site in range(1, sites)])
    plan = pf.evolve(star, 1, error=1e-3)
    assert 0.1 * tuning.WORK < sum(spent) < 2 * tuning.WORK
    assert plan.accuracy.value <= 1e-3
    assert plan.accuracy.kind == ("measured" if sites < 12 else "estimated")
