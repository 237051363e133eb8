"""True over estimated error, where the truth is known. Run it from the project's root:

python -m benchmarks.calibration uneven|lattices|hubbard|molecules|energies [--seed SEED]

Except in `uneven`, plans are chosen with no simulation of the whole system, so a formula that the
estimates flatter shows up here.
"""

import argparse
import time
from dataclasses import replace

import numpy as np

import pf_synth as pf
from benchmarks import calibration_models as models
from pf_synth.circuits import sequence_of
from pf_synth.simulation.meter import NormMeter
from pf_synth.simulation.spectrum import state_spectrum
from pf_synth.simulation.states import read_state
from pf_synth.simulation.system import System
from tests.accuracy import uneven_models
from tests.accuracy.plans import energy_gauge, estimated_plan

UNEVEN_MODELS = 200
LANCZOS_TOLERANCE = 0.03
ENERGY_ERROR = 5e-4
FILTER_STEPS = 40
KERNELS = [("groups", "Strang"), ("groups-halved", "BM4M6"), ("groups-halved", "YP8m8")]


def uneven(seed):
    for index in range(UNEVEN_MODELS):
        model = uneven_models.draw(seed, index)
        plan = model.plan()
        yield row(model.name, plan, model.error, model.true_error(plan))


def lattices(seed):
    rng = np.random.default_rng(seed)
    for name, h in models.lattices(rng):
        yield simulated(name, h, rng.uniform(0.5, 2), 10 ** -rng.uniform(2, 5), "auto")


def hubbard(seed):
    rng = np.random.default_rng(seed)
    for name, h, splitting in models.hubbard_models(rng):
        yield simulated(name, h, rng.uniform(0.5, 1.5), 10 ** -rng.uniform(2, 5), splitting)


def molecules(_):
    for name in models.MOLECULES:
        h = models.molecule(name)
        yield simulated(f"{name}, Hartree-Fock", h, 5.0, 1e-3, "groups-halved", "hartree-fock")
        yield simulated(f"{name}, Hartree-Fock", h, 1.0, 1e-5, "groups", "hartree-fock")
        if name in ("NH3", "H4", "H2"):
            yield simulated(f"{name}, all states", h, 1.0, 1e-3, "groups-halved")


def energies(_):
    for name in models.MOLECULES:
        h = models.molecule(name)
        system = System(h, read_state("hartree-fock", h))
        level = max(state_spectrum(system).levels, key=lambda level: level.weight)
        factorized = [("double-factorized", "BM4M6")] * (h.num_qubits == 16)
        for splitting, kernel in KERNELS + factorized:
            step = pf.evolve(h, 0.01, formula=kernel, splitting=splitting)
            gauge = energy_gauge(step, "hartree-fock")
            while (
                gauge.accuracy(sequence_of(longer := replace(step, time=1.2 * step.time))).value
                < ENERGY_ERROR
            ):
                step = longer
            sequence = sequence_of(step)
            true = level_shift(system, level, sequence)
            plan = f"{kernel}, step {step.time:.2g}"
            label = f"{name} | {h.num_qubits} | {splitting} | {plan} | estimated"
            yield label, true / gauge.accuracy(sequence).value, true / ENERGY_ERROR


def level_shift(system, level, sequence):
    """Return the error of a level's energy. A filter finds the kernel's nearest eigenvector."""
    (sector,), step = system.sectors(sequence.splitting), sequence.step
    turn = np.exp(1j * step * (level.energy - sequence.splitting.constant))
    vectors = [level.vector.on(sector.space.basis)]
    for _ in range(FILTER_STEPS):
        vectors.append(turn * sector.space.evolve(vectors[-1], sequence.core))
    window = np.hanning(FILTER_STEPS + 2)[1:-1]
    before, after = (np.hstack(part) @ window for part in (vectors[:-1], vectors[1:]))
    return abs(np.angle(np.vdot(before, after))) / step


def simulated(name, h, duration, error, splitting, state=None):
    h = pf.as_hamiltonian(h)
    inputs = state and read_state(state, h)
    plan = estimated_plan(h, duration, error, splitting=splitting, state=state)
    system, sequence = System(h, inputs), sequence_of(plan)
    meter = NormMeter(system, system.sectors(sequence.splitting), LANCZOS_TOLERANCE)
    return row(name, plan, error, meter.error(sequence))


def row(name, plan, error, true):
    label = (
        f"{name} | {plan.num_qubits} | {plan.splitting} | t={plan.time:.3g}, {error:.0e}: "
        f"{plan.formula.name} x {plan.reps} | {plan.accuracy.kind}"
        + ", raised"
        * ("raised" in plan.accuracy.method)
    )
    return label, true / plan.accuracy.value, true / error


def main():
    studies = {study.__name__: study for study in (uneven, lattices, hubbard, molecules, energies)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--seed", type=int, default=2026, help="of all but the molecules")
    options = parser.parse_args()
    print(
        "| model | qubits | splitting | plan | kind | true/reported | true/asked |\n"
        + "|---" * 7
        + "|"
    )
    ratios = []
    for label, *pair in studies[options.study](options.seed):
        ratios.append(pair)
        print(f"| {label} | {pair[0]:.2f} | {pair[1]:.2f} |", flush=True)
    for name, column in zip(("reported", "asked"), np.transpose(ratios), strict=True):
        low, middle, high = np.quantile(column, [0, 0.5, 1])
        print(f"true/{name}: least {low:.2f}, median {middle:.2f}, most {high:.2f}")
    print(f"{len(ratios)} cases in {time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
