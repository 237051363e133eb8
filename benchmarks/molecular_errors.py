"""True over estimated errors of molecules. Run it from the project's root:

python -m benchmarks.molecular_errors [--doubles] [MOLECULE ...]

The planner chooses all but a compression, and may not simulate the whole. "By doubles" is for the
estimate of the largest molecules, on the same plan. With --doubles, that estimate makes the plans,
in the two ways in which those molecules are costed.
"""

import argparse
from contextlib import nullcontext
from functools import lru_cache

import pf_synth as pf
from benchmarks.molecular_models import HELD_OUT, molecule
from benchmarks.molecular_referee import Referee
from pf_synth.accuracy import EnergyMetric, NormMetric
from pf_synth.circuits import GateSequence
from pf_synth.evolution import sequence_of
from pf_synth.simulation.states import hartree_fock_input
from pf_synth.simulation.system import System
from pf_synth.splittings.division import Division
from referees.estimates import (
    doubles_only,
    estimated_plan,
    estimator_on,
    ground_estimates_only,
    uncompressed,
)

EVOLUTIONS = (1.0, 1e-3), (3.0, 1e-4)
GROUND = {"state": "ground", "confidence": "rms"}
ENERGIES = {"energy": {}, "ground, rms": GROUND}
LARGE = {
    "truncated Cholesky vectors": GROUND | {"splitting": "double-factorized"},
    "partly random": GROUND | {"orbitals": "localized", "randomized": "always"},
}


referee = lru_cache(maxsize=1)(Referee)


def evolution(h, duration, error):
    plan = estimated_plan(h, duration, error, state="hartree-fock")
    sequence, metric = sequence_of(plan), NormMetric(System(h, hartree_fock_input(h)))
    true = referee(h, sequence.splitting.in_pauli_terms).state_error(sequence)
    return plan, plan.accuracy, true, by_doubles(metric, sequence)


def energy(h, options):
    with ground_estimates_only():
        plan = pf.phase_estimation(h, 1.6e-3, **options)
    splitting, h = plan._choice.lowering.original, plan.hamiltonian
    splitting = Division(splitting, plan.tail).mean if plan.tail else splitting
    sequence = GateSequence.from_formula(splitting, plan.formula, plan.time_step, 1)
    judge = referee(h, splitting.in_pauli_terms and not plan.tail)
    spread = bool(options) and not plan.tail  # a robust readout sees the eigenphase alone
    levels = judge.levels[: 1 if options else None]
    true = max(judge.energy_errors(sequence, level)[spread] for level in levels)
    metric = EnergyMetric(System(h), None, None if spread else 0.01, level=pf.Level())
    return plan, plan.budget.trotter, true, by_doubles(metric, sequence)


def by_doubles(metric, sequence):
    with doubles_only():
        return estimator_on(sequence.splitting, metric).accuracy(sequence).value


def rows(name, large):
    h = molecule(*HELD_OUT[name])
    tasks = {f"t = {t:g}, {e:.0e}": (evolution, t, e) for t, e in EVOLUTIONS if not large}
    tasks |= {label: (energy, own) for label, own in (LARGE if large else ENERGIES).items()}
    for label, (task, *arguments) in tasks.items():
        with uncompressed(), doubles_only() if large else nullcontext():
            plan, accuracy, true, doubles = task(h, *arguments)
        model = "selected" if "selected" in accuracy.method else "doubles"
        yield (
            f"| {name} | {h.num_qubits} | {label} | {plan.formula.name} on {plan.splitting} | "
            f"{model} | {true / accuracy.value:.2f} | {'' if large else f'{true / doubles:.2f}'} |"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("molecules", nargs="*", default=list(HELD_OUT))
    parser.add_argument("--doubles", action="store_true")
    options = parser.parse_args()
    print("| molecule | qubits | task | plan | model | true / estimated | by doubles |")
    for name in options.molecules:
        for row in rows(name, options.doubles):
            print(row, flush=True)


if __name__ == "__main__":
    main()
