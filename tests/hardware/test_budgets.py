import re

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator

import pf_synth as pf
from referees.lattices import (
    backend,
    each,
    fermions,
    ising,
    observable_error,
    on_device,
    spins,
    two_qubit_counts,
    unitary_error,
    xyz,
)
from tests.hardware.merging import merged

HUBBARD = fermions(6, [(0, 2), (2, 4), (1, 3), (3, 5)], [(0, 1), (2, 3), (4, 5)])
H2 = "examples/data/h2.fcidump"


@pytest.mark.parametrize("formula", ["LieTrotter", "Strang", "PF4B15P-72"])
@pytest.mark.parametrize("reps", [1, 2, 23])
@pytest.mark.parametrize(
    ("h", "splitting"),
    [
        (xyz(7, 0, [(0, 1), (1, 2), (2, 0), (2, 3), (5, 6)]), "bonds"),
        (ising(9), "terms"),
        (HUBBARD, "groups"),
        (HUBBARD, "network"),
        (HUBBARD, "swap-network"),
        (H2, "double-factorized"),
    ],
)
def test_the_depth_is_that_in_cx(h, splitting, formula, reps):
    h = pf.load(h) if isinstance(h, str) else h
    ev = pf.evolve(h, 1, formula=formula, reps=reps, splitting=splitting)
    plain = transpile(ev.circuit(), basis_gates=["cx", "u"], optimization_level=0)
    assert two_qubit_counts(plain) == (ev.counts.cx, ev.counts.depth)


def test_the_depth_of_a_circuit_too_long_to_build():
    ev = pf.evolve(xyz(30), 1, formula="Strang", reps=10**25, splitting="bonds")
    assert ev.counts.depth == 6 * 10**25 + 3


def test_minimizing_the_depth():
    h = pf.load("examples/data/lih.fcidump").active_space([1, 2, 5])
    few, shallow = (pf.evolve(h, 2, error=1e-3, minimize=count) for count in ("cx", "depth"))
    assert shallow.counts.depth <= few.counts.depth
    with pytest.raises(pf.InputError, match="minimize"):
        pf.phase_estimation(h, 1e-2, minimize="depth")


@pytest.fixture(scope="module")
def by_hand():
    """The counts and the error of usual formulas, as far as the largest budget goes."""
    found = []
    for formula in ("Strang", "S4m2", "BM4M6"):
        for reps in range(1, 28):
            ev = pf.evolve(xyz(6, 1), 1.5, formula=formula, reps=reps, splitting="bonds")
            if min(ev.counts.depth, ev.counts.two_qubit) > 160:
                break
            found.append((ev.counts, pf.spectral_error(ev)))
    return found


@pytest.mark.parametrize("count", ["depth", "two_qubit"])
@pytest.mark.parametrize("device", [None, backend()])
def test_a_budget_alone_gives_the_lowest_error(count, device, by_hand):
    h, errors = xyz(6, 1), []
    for limit in (16, 45, 160):
        ev = pf.evolve(h, 1.5, device=device, **{f"max_{count}": limit})
        assert getattr(ev.counts, count) <= limit
        errors.append(unitary_error(merged(ev.circuit()), h, 1.5))
        assert ev.accuracy.value == pytest.approx(errors[-1], rel=1e-5)
        fitting = [error for counts, error in by_hand if getattr(counts, count) <= limit]
        assert errors[-1] <= 1.001 * min(fitting, default=2)
    assert errors == sorted(errors, reverse=True)


def test_a_budget_with_observables_on_a_device():
    device, z = backend(), each("Z", 6)
    ev = pf.evolve(HUBBARD, 1, state="100110", observables=z, device=device, max_depth=24)
    assert two_qubit_counts(on_device(ev, device))[1] <= 24
    true = observable_error(ev.circuit(), HUBBARD, 1, "100110", z)
    assert true == pytest.approx(ev.accuracy.value, abs=1e-9)


def test_an_error_that_a_budget_reaches_is_not_refused():
    h = spins(5, [(q, q + 1) for q in range(4)], {"ZZ": 1.3}, {"X": 0.8, "Z": 0.6})
    options = {"state": "01+10", "observables": "IIYII", "max_depth": 40}
    error = 1.01 * pf.evolve(h, 1.5, **options).accuracy.value
    ev = pf.evolve(h, 1.5, error=error, **options)
    assert ev.accuracy.value <= error and ev.counts.depth <= 40


def test_a_huge_budget_is_not_spent_on_rounding():
    ev = pf.evolve(ising(4), 1, max_two_qubit=10**12)
    assert ev.counts.two_qubit < 10**4
    assert unitary_error(merged(ev.circuit()), ising(4), 1) < 2e-11


@pytest.mark.parametrize("name", ["max_depth", "max_two_qubit"])
@pytest.mark.parametrize("options", [{"error": 1e-3}, {}, {"formula": "S4m2", "reps": 2}])
def test_a_refusal_gives_the_least_budget(name, options):
    with pytest.raises(pf.InputError, match="least budget that would do") as refusal:
        pf.evolve(xyz(4, 1), 2, **options, **{name: 3})
    least = int(re.findall(rf"{name}=(\d+)", str(refusal.value))[-1])
    ev = pf.evolve(xyz(4, 1), 2, **options, **{name: least})
    assert getattr(ev.counts, name.removeprefix("max_")) == least
    assert ev.accuracy.value <= options.get("error", 2)
    with pytest.raises(pf.InputError, match="least budget"):
        pf.evolve(xyz(4, 1), 2, **options, **{name: least - 1})


@pytest.mark.parametrize(("value", "error"), [(-1, pf.InputError), (2.5, TypeError)])
def test_bad_budgets(value, error):
    with pytest.raises(error, match="max_depth"):
        pf.evolve(ising(3), 1, max_depth=value)


def test_layers_make_up_the_circuit():
    device = backend()
    ev = pf.evolve(HUBBARD, 1, formula="Strang", reps=3, device=device)
    whole, widths = QuantumCircuit(6), []
    for layer in ev.layers():
        whole.compose(layer, inplace=True)
        (width,) = {len(step.qubits) for step in layer.data}
        assert width == 1 or layer.depth() == 1
        widths.append(width)
    assert widths.count(2) == ev.counts.depth
    fenced = ev.circuit(insert_barriers=True)
    assert fenced.count_ops()["barrier"] == len(widths) - 1
    for circuit in (whole, fenced):
        assert np.allclose(Operator(circuit).data, Operator(ev.circuit()).data)
    assert two_qubit_counts(on_device(ev, device, insert_barriers=True))[1] <= ev.counts.depth
