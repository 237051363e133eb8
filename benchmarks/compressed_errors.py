"""True over estimated errors on compressed factorisations. Run it from the project's root:

python -m benchmarks.compressed_errors [--energies] [MOLECULE ...]

The planner chooses the fragments, the formula and the step, and may simulate nothing.
"""

import argparse

import pf_synth as pf
from benchmarks.molecular_models import HELD_OUT_AT_SCALE, molecule
from benchmarks.orbital_referee import OrbitalReferee
from pf_synth.circuits import GateSequence
from pf_synth.evolution import sequence_of
from pf_synth.phase.shares import GROUND_REACH
from referees.estimates import estimated_plan, ground_estimates_only

EVOLUTIONS = (1.0, 1e-2), (2.0, 1e-3)
CONFIDENCES = 0.95, "rms"


def evolution(h, referee, time, error):
    plan = estimated_plan(h, time, error, state="hartree-fock", splitting="compressed")
    return plan, plan.accuracy.value, referee.state_error(sequence_of(plan))


def energy(h, referee, confidence):
    with ground_estimates_only():
        plan = pf.phase_estimation(
            h, 1.6e-3, state="ground", confidence=confidence, splitting="compressed", ancillas=400
        )
    step = GateSequence.from_formula(
        plan._choice.lowering.original, plan.formula, plan.time_step, 1
    )
    shift, spread = referee.energy_errors(step, plan.period / 2 + GROUND_REACH * 1.6e-3)
    return plan, plan.budget.trotter.value, spread if confidence == "rms" else shift


def entries(h, times):
    referee = OrbitalReferee(h, steps=200)
    tasks = [(evolution, *own) for own in times] + [(energy, own) for own in CONFIDENCES]
    for task, *arguments in tasks:
        plan, estimate, true = task(h, referee, *arguments)
        fragments = len(plan._splitting.fragments) - 2
        yield f"{true / estimate:.2f} ({plan.formula.name}, {fragments})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("molecules", nargs="*", default=list(HELD_OUT_AT_SCALE))
    parser.add_argument("--energies", action="store_true", help="leave the evolutions out")
    options = parser.parse_args()
    times = () if options.energies else EVOLUTIONS
    print("| Molecule | Qubits | t = 1, 1e-2 | t = 2, 1e-3 | Energy at 95% | Root mean square |")
    for name in options.molecules:
        h = molecule(*HELD_OUT_AT_SCALE[name])
        print(f"| {name} | {h.num_qubits} | {' | '.join(entries(h, times))} |", flush=True)


if __name__ == "__main__":
    main()
