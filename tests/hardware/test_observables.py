import numpy as np
import pytest
from openfermion import FermionOperator, QubitOperator
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, SparsePauliOp, random_statevector

import pf_synth as pf
from referees.estimates import estimates_only
from referees.lattices import (
    backend,
    each,
    fermions,
    ising,
    observable_error,
    on_device,
    prepared,
    spins,
    two_qubit_counts,
    unitary_error,
    xyz,
)
from tests.hardware.merging import merged


def pauli(label, qubits, size=6):
    return SparsePauliOp.from_sparse_list([(label, qubits, 1)], size)


def tilted_pairs(size):
    circuit = QuantumCircuit(size)
    for qubit in range(size):
        circuit.ry(0.3 + 0.4 * qubit, qubit)
    circuit.cx(2, 3)
    return circuit


MODELS = {
    "ising": ising(6, 0),
    "xyz": xyz(6, 1),
    "hubbard": fermions(6, [(0, 2), (2, 4), (1, 3), (3, 5)], [(0, 1), (2, 3), (4, 5)]),
}
OBSERVABLES = {
    "each Z": each("Z", 6),
    "one X": [pauli("X", [1])],
    "mixed": [pauli("ZY", [0, 4]) + 0.5 * pauli("X", [4]), sum(each("Z", 6)) / 6],
}
STATES = {"any": None, "basis": "011001", "axes": "0+r1-l", "pairs": tilted_pairs(6)}


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("observed", OBSERVABLES)
@pytest.mark.parametrize("name", MODELS)
def test_the_reported_error_is_that_of_the_real_gates(name, observed, state):
    h, observables, state = MODELS[name], OBSERVABLES[observed], STATES[state]
    ev = pf.evolve(h, 0.7, error=5e-3, state=state, observables=observables)
    true = observable_error(ev.circuit(), h, 0.7, state, observables)
    assert ev.accuracy.kind == "measured"
    assert true == pytest.approx(ev.accuracy.value, abs=1e-9)
    assert true <= 5e-3
    assert ev.assess(state=state, observables=observables).value == pytest.approx(true, abs=1e-9)


@pytest.mark.parametrize("device", [None, backend("ecr"), backend("cz rzz")])
@pytest.mark.parametrize(
    "splitting", ["groups", "groups-reversed", "bonds", "terms", "swap-network"]
)
@pytest.mark.parametrize("formula", ["LieTrotter", "Strang"])
def test_dropped_gates_change_no_expectation_value(formula, splitting, device):
    for h, state in ((MODELS["ising"], "011001"), (MODELS["xyz"], STATES["pairs"])):
        options = {"formula": formula, "reps": 5, "splitting": splitting, "device": device}
        whole = pf.evolve(h, 1, **options)
        theirs = prepared(state).evolve(merged(whole.circuit()))
        for observables in OBSERVABLES.values():
            ev = pf.evolve(h, 1, state=state, observables=observables, **options)
            ours = prepared(state).evolve(merged(ev.circuit()))
            for observable in observables:
                change = ours.expectation_value(observable) - theirs.expectation_value(observable)
                assert abs(change) < 1e-11
            assert ev.counts.cx <= whole.counts.cx
            if device:
                assert two_qubit_counts(on_device(ev, device))[0] <= ev.counts.two_qubit


def test_diagonal_ends_and_gates_outside_the_light_cone_go():
    h, options = spins(101, [(q, q + 1) for q in range(100)], {"ZZ": 1}, {"X": 1}), {"reps": 4}
    options |= {"formula": "LieTrotter", "splitting": "groups", "state": "0" * 101}
    # One layer of ZZ goes, and the bonds that first entangle their qubits take one CX.
    assert pf.evolve(h, 1, observables=each("Z", 101), **options).counts.cx == 3 * 200 - 50
    assert pf.evolve(h, 1, observables=pauli("Z", [50], 101), **options).counts.cx <= 24 - 3


def test_the_first_blocks_take_one_cx_and_the_last_two():
    options = {"formula": "Strang", "reps": 2, "splitting": "bonds"}
    ev = pf.evolve(xyz(6, 1), 1, state="010101", observables=each("Z", 6), **options)
    assert ev.counts.cx == pf.evolve(xyz(6, 1), 1, **options).counts.cx - 3 * 2 - 3 * 1


def test_a_trimmed_evolution_is_simulated_and_assessed_as_it_is():
    h, z = MODELS["xyz"], [pauli("Z", [0])]
    ev = pf.evolve(h, 1, formula="Strang", reps=2, state="010101", observables=z)
    assert np.allclose(pf.unitary(ev), Operator(ev.circuit()).data)
    assert ev.assess().value == pytest.approx(unitary_error(ev.circuit(), h, 1))
    for state, observables in (("+10101", z), ("010101", each("X", 6)), (None, z)):
        true = observable_error(ev.circuit(), h, 1, state, observables)
        assert ev.assess(state=state, observables=observables).value == pytest.approx(true)
    with pytest.raises(pf.InputError, match="leave observables out"):
        ev.controlled_circuit()
    large = pf.evolve(xyz(40), 1, formula="Strang", observables=pauli("Z", [0], 40))
    assert (large.assess().value, large.assess().kind) == (2, "bound")


def test_assess_scores_any_evolution():
    h = MODELS["hubbard"]
    ev = pf.evolve(h, 1, formula="LieTrotter", reps=7, splitting="terms")
    assert ev.assess().value == pytest.approx(unitary_error(ev.circuit(), h, 1))
    state = random_statevector(64, seed=0)
    assert ev.assess(state=state).value == pytest.approx(pf.state_error(ev, state))
    large = pf.evolve(xyz(40, 1), 1, formula="S4m2", reps=8)
    assert large.assess().kind == "estimated"
    with estimates_only():
        assert "state was not used" in large.assess(state="+" * 40).method


def test_observables_of_other_libraries():
    ev = pf.evolve(MODELS["hubbard"], 1, formula="Strang", reps=3)
    forms = [FermionOperator("2^ 2", 2.0), QubitOperator("Z2"), "IIIZII", pauli("Z", [2])]
    errors = [ev.assess(state="100110", observables=form).value for form in forms]
    true = observable_error(ev.circuit(), MODELS["hubbard"], 1, "100110", forms[-1:])
    assert errors == pytest.approx([true] * 4)


@pytest.mark.parametrize(("layout", "qubit"), [("interleaved", 2), ("blocked", 1)])
def test_an_observable_that_names_spins_follows_the_hamiltonian(layout, qubit):
    import ffsim

    model = ffsim.fermi_hubbard_1d(3, 1.0, 3.0)
    ev = pf.evolve(pf.as_hamiltonian(model, spins=layout), 1, formula="Strang", reps=3)
    number = ffsim.FermionOperator({(ffsim.cre_a(1), ffsim.des_a(1)): 2})
    ours, true = (ev.assess(state="001011", observables=o) for o in (number, pauli("Z", [qubit])))
    assert ours.value == pytest.approx(true.value)


@pytest.mark.parametrize(
    ("observables", "message"),
    [
        ([], "empty"),
        ([SparsePauliOp("ZZ")], "observable 0 acts on 2 qubits"),
        ([QubitOperator("Z9")], "observable 0"),
        (["ZIIIII", SparsePauliOp("XIIIII", 1j)], "observable 1.*not Hermitian"),
        (["Z0"], "label of I, X, Y and Z"),
        (["IIIIII"], "identity"),
    ],
)
def test_bad_observables(observables, message):
    with pytest.raises(pf.InputError, match=message):
        pf.evolve(MODELS["ising"], 1, error=1e-2, observables=observables)
