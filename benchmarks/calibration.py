"""True over estimated error, where the truth is known. Run it from the project's root:

python -m benchmarks.calibration STUDY [--seed SEED]

Except in `uneven`, plans are chosen with no state vector or tensor network of the whole system, so
a formula that the estimates flatter shows up here.
"""

import argparse
import time

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.sparse.linalg import expm_multiply

import pf_synth as pf
from benchmarks import calibration_models as models
from benchmarks.molecular_models import molecule
from benchmarks.peers.hardware_referee import magnetisations
from pf_synth.evolution import sequence_of
from pf_synth.simulation.norm_errors import NormSimulator
from pf_synth.simulation.system import System
from referees import free_fermions, uneven_models
from referees.estimates import estimated_plan

UNEVEN_MODELS, OBSERVED_MODELS, DRIVEN_MODELS = 200, 30, 15
LANCZOS_TOLERANCE = 0.03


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
    """Their worst input. From Hartree-Fock, and for energies, see benchmarks.molecular_errors."""
    for name, recipe in models.MOLECULES.items():
        yield simulated(f"{name}, all states", molecule(*recipe), 1.0, 1e-3, "groups-halved")


def observed(seed):
    """Every qubit of free fermions: from a random product state, a domain wall, or any input."""
    for index in range(OBSERVED_MODELS):
        model = uneven_models.draw(seed, index, most_qubits=80, splitting="auto")
        rng, size = np.random.default_rng([seed, index, 1]), len(model.sites)
        wall = np.where(np.argsort(model.sites) < rng.integers(size // 3, size // 2), 1, -1)
        signs = (rng.choice([-1, 1], size), wall, None)[index % 3]
        duration, error = rng.uniform(1, 8), 10 ** -rng.uniform(1.5, 3.5)
        state = None if signs is None else model.label(signs)
        plan = estimated_plan(
            model.operator, duration, error, state=state, observables=model.fields
        )
        true = free_fermions.field_error(plan, signs, model.sites, model.axes)
        yield row(f"{model.name}, {('random', 'wall', 'any input')[index % 3]}", plan, error, true)


def interacting(seed):
    """Every Z of interacting models, by Aer's state vector of the real gates."""
    rng = np.random.default_rng(seed)
    for name, h in models.observed_lattices(rng):
        state = "".join(rng.choice(list("01+"), h.num_qubits, p=[0.45, 0.45, 0.1]))
        duration, error = rng.uniform(0.8, 3), 10 ** -rng.uniform(1.5, 3)
        size = h.num_qubits
        fields = [SparsePauliOp.from_sparse_list([("Z", [q], 1)], size) for q in range(size)]
        plan = estimated_plan(h, duration, error, state=state, observables=fields)
        start = Statevector.from_label(state).data
        exact = Statevector(expm_multiply(-1j * duration * h.to_matrix(sparse=True), start))
        values = [exact.expectation_value(field).real for field in fields]
        yield row(name, plan, error, np.abs(magnetisations(plan.circuit(), state) - values).max())


def driven(seed):
    """Free fermions under a ramp or a wave: the norm, or every qubit from a product state."""
    for index in range(DRIVEN_MODELS):
        model = uneven_models.draw(seed, 5 * (index // 2) + index % 3, 60, splitting="given")
        rng = np.random.default_rng([seed, index, 2])
        duration, error = rng.uniform(1, 5), 10 ** -rng.uniform(2, 4)
        ramp = (lambda t, end=duration: t / end), (lambda t, end=duration: 1 - t / end)
        wave = (lambda _: 1.0), (lambda t, rate=rng.uniform(1, 6): np.cos(rate * t))  # noqa: B008
        parts = list(zip(model.operator, (ramp, wave)[index // 3 % 2], strict=True))
        if index % 2:
            signs = rng.choice([-1, 1], len(model.sites))
            options = {"state": model.label(signs), "observables": model.fields}
            plan = estimated_plan(parts, duration, error, **options)
            true = free_fermions.field_error(plan, signs, model.sites, model.axes, parts)
        else:
            plan = estimated_plan(parts, duration, error)
            true = free_fermions.spectral_error(plan, model.sites, model.axes, parts)
        yield row(f"{model.name}, {('norm', 'observed')[index % 2]}", plan, error, true)


def simulated(name, h, duration, error, splitting):
    h = pf.as_hamiltonian(h)
    plan = estimated_plan(h, duration, error, splitting=splitting)
    system, sequence = System(h), sequence_of(plan)
    simulator = NormSimulator(system, system.sectors(sequence.splitting), LANCZOS_TOLERANCE)
    return row(name, plan, error, simulator.error(sequence))


def row(name, plan, error, true):
    label = (
        f"{name} | {plan.num_qubits} | {plan.splitting} | t={plan.time:.3g}, {error:.0e}: "
        f"{plan.formula.name} x {plan.reps} | {plan.accuracy.kind}"
    )
    if "raised" in plan.accuracy.method:
        label += ", raised"
    return label, true / plan.accuracy.value, true / error


def main():
    norms = uneven, lattices, hubbard, molecules
    studies = {study.__name__: study for study in (*norms, observed, interacting, driven)}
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
