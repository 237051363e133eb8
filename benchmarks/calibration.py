"""True over estimated error, where the truth is known. Run it from the project's root:

python -m benchmarks.calibration ising|lattices|hubbard|molecules|energies [--seed 300]

Plans are chosen by the estimates alone, so a formula that they flatter shows up here.
"""

import argparse
import time

import numpy as np
from pf_synth.circuits.schedule import Schedule, walk
from pf_synth.planning.estimates import estimated_energy_gauges
from pf_synth.simulation.problem import Problem

import pf_synth as pf
from benchmarks import calibration_models as models
from pf_synth.simulation.meter import Meter
from pf_synth.simulation.spectrum import state_spectrum
from pf_synth.simulation.states import read_state
from pf_synth.splittings import Options, Splitter
from tests.accuracy import free_fermions
from tests.accuracy.plans import estimated_plan

LANCZOS_TOLERANCE = 0.03
ENERGY_ERROR = 5e-4
FILTER_STEPS = 40
KERNELS = [("groups", "Strang"), ("groups-halved", "BM4M6"), ("groups-halved", "YP8m8")]


def ising(seed):
    rng = np.random.default_rng(seed)
    for index in range(28):
        sites, error = int(rng.integers(40, 201)), 10.0 ** -(2 + index % 7)
        duration = float(np.exp(rng.uniform(0, np.log(sites))))
        disorder = list(models.DISORDER)[index // 3 % 3]
        couplings, fields = free_fermions.random_chain(sites, rng, models.DISORDER[disorder])
        h = [couplings, fields] if index % 3 == 2 else couplings + fields
        plan = pf.evolve(h, duration, error=error, splitting="terms" if index % 3 == 1 else "auto")
        yield row(disorder, plan, error, free_fermions.spectral_error(plan))


def lattices(_):
    for name, h, splitting in models.lattices():
        yield simulated(name, h, 1.0, 1e-3, splitting)


def hubbard(_):
    for index, (name, h, splitting) in enumerate(models.hubbard_models()):
        yield simulated(name, h, 1.0, 1e-5 if index > 3 else 1e-3, splitting)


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
        problem = Problem(h, read_state("hartree-fock", h))
        level = max(state_spectrum(problem).levels, key=lambda level: level.weight)
        factorized = [("double-factorized", "BM4M6")] * (h.num_qubits == 16)
        for splitting, kernel in KERNELS + factorized:
            split, formula = Splitter(h, Options()).split(splitting), pf.formula(kernel)
            (gauge,), step = estimated_energy_gauges(problem, [split]), 0.01
            while gauge.accuracy(formula, 1.2 * step).value < ENERGY_ERROR:
                step *= 1.2
            true = level_shift(problem, split, level, formula, step)
            label = f"{name} | {h.num_qubits} | {splitting} | {kernel}, step {step:.2g}"
            yield label, true / gauge.accuracy(formula, step).value, true / ENERGY_ERROR


def level_shift(problem, splitting, level, formula, step):
    """Return the error of a level's energy. A filter finds the kernel's nearest eigenvector."""
    (sector,) = problem.sectors(splitting)
    kernel = Schedule(walk(splitting, formula.kernel))
    turn = np.exp(1j * step * (level.energy - splitting.constant))
    vectors = [level.vector.on(sector.space.basis)]
    for _ in range(FILTER_STEPS):
        vectors.append(turn * sector.space.evolve(vectors[-1], kernel, step))
    window = np.hanning(FILTER_STEPS + 2)[1:-1]
    before, after = (np.hstack(part) @ window for part in (vectors[:-1], vectors[1:]))
    return abs(np.angle(np.vdot(before, after))) / step


def simulated(name, h, duration, error, splitting, state=None):
    h = pf.as_hamiltonian(h)
    inputs = state and read_state(state, h)
    plan = estimated_plan(h, duration, error, splitting=splitting, state=state)
    meter = Meter(Problem(h, inputs), plan._splitting, duration)
    return row(name, plan, error, meter.error(plan.formula, plan.reps, tolerance=LANCZOS_TOLERANCE))


def row(name, plan, error, true):
    label = (
        f"{name} | {plan.num_qubits} | {plan.splitting} | t={plan.time:.3g}, {error:.0e}: "
        f"{plan.formula.name} x {plan.reps}"
    )
    return label, true / plan.accuracy.value, true / error


def main():
    studies = {study.__name__: study for study in (ising, lattices, hubbard, molecules, energies)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--seed", type=int, default=300, help="of the Ising chains")
    options = parser.parse_args()
    print(
        "| model | qubits | splitting | plan | true/estimated | true/asked |\n" + "|---" * 6 + "|"
    )
    ratios = []
    for label, *pair in studies[options.study](options.seed):
        ratios.append(pair)
        print(f"| {label} | {pair[0]:.2f} | {pair[1]:.2f} |", flush=True)
    for name, column in zip(("estimated", "asked"), np.transpose(ratios), strict=True):
        low, middle, high = np.quantile(column, [0, 0.5, 1])
        print(f"true/{name}: least {low:.2f}, median {middle:.2f}, most {high:.2f}")
    print(f"{len(ratios)} cases in {time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
