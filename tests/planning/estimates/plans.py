"""Plans from estimates alone, for systems small enough that the planner would simulate them."""

from pf_synth.hamiltonians import as_hamiltonian
from pf_synth.planning.planner import Planner


class _EstimatingPlanner(Planner):
    _measured = ()


def estimated_plan(h, time, error, **options):
    return _EstimatingPlanner.create(as_hamiltonian(h), time, error, **options).best()
