import numpy as np
import pytest
from openfermion import FermionOperator, fermi_hubbard
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy.integrate import solve_ivp

import pf_synth as pf
from referees.lattices import backend, each, line, on_device, spins, two_qubit_counts, xyz
from tests.hardware.merging import merged

ZZ, X = spins(4, line(4), {"ZZ": 1.0}, {"Z": 0.4}, 0), spins(4, [], {}, {"X": 1.0}, 1)
SHIFTED = X + SparsePauliOp("IIII", 0.7)


def guarded(function, time):
    def checked(t):
        assert min(0, time) <= t <= max(0, time)
        return function(t)

    return checked


def ordered(parts, time, start=None):
    """Return the time-ordered exponential, by SciPy."""
    pairs = [part if isinstance(part, tuple) else (part, lambda _: 1) for part in parts]
    matrices = [(op.to_matrix(sparse=True), f) for op, f in pairs]
    start = np.eye(matrices[0][0].shape[0], dtype=complex) if start is None else start

    def slope(t, y):
        return -1j * sum(f(t) * (m @ y.reshape(start.shape)) for m, f in matrices).ravel()

    found = solve_ivp(slope, (0, time), start.ravel(), "DOP853", [time], rtol=1e-12, atol=1e-13)
    return found.y.reshape(start.shape)


def error_of(circuit, parts, time):
    return np.linalg.norm(Operator(merged(circuit)).data - ordered(parts, time), 2)


WAVE = [ZZ, (SHIFTED, guarded(lambda t: np.cos(2 * t) + t / 3, 1.5))]


@pytest.fixture(scope="module")
def exact_wave():
    return ordered(WAVE, 1.5)


@pytest.mark.parametrize("splitting", ["groups", "bonds", "terms", "given", "swap-network"])
@pytest.mark.parametrize(
    ("formula", "reps"),
    [("LieTrotter", 64), ("Strang", 16), ("S4m1", 16), ("PF4B15P-72", 12), ("YP8m8", 5)],
)
def test_the_order_is_the_formulas_own(formula, reps, splitting, exact_wave):
    plans = [
        pf.evolve(WAVE, 1.5, formula=formula, reps=r, splitting=splitting) for r in (reps, 2 * reps)
    ]
    errors = [np.linalg.norm(Operator(merged(ev.circuit())).data - exact_wave, 2) for ev in plans]
    assert np.log2(errors[0] / errors[1]) > 0.85 * plans[0].formula.order
    assert pf.spectral_error(plans[0]) == pytest.approx(errors[0], rel=1e-3, abs=1e-11)


DRIVES = {
    "ramp": ([(X, lambda t: 1 - t / 2), (ZZ, lambda t: t / 2)], 2.0),
    "backwards": ([xyz(4, 1), (SHIFTED, np.sin)], -1.5),
    "kink": ([ZZ, (X, lambda t: abs(t - 0.37))], 1.0),
    "shared terms": ([ZZ + X, (X, np.sin), (ZZ, np.cos)], 1.0),
    "one block": ([SparsePauliOp(["XX", "ZI"]), (SparsePauliOp("IY"), np.cos)], 2.0),
    "one qubit": ([SparsePauliOp("Z"), (SparsePauliOp("X"), lambda t: np.cos(2 * t))], 6.0),
    "commuting": ([(ZZ, lambda t: np.exp(-(t**2)))], 2.0),
}


@pytest.mark.parametrize("name", DRIVES)
def test_the_error_is_against_the_time_ordered_exponential(name):
    parts, time = DRIVES[name]
    safe = [(p[0], guarded(p[1], time)) if isinstance(p, tuple) else p for p in parts]
    ev = pf.evolve(safe, time, error=1e-5)
    gates, simulated = Operator(merged(ev.circuit())).data, pf.unitary(ev)
    true = np.linalg.norm(gates - ordered(parts, time), 2)
    assert true <= 1e-5
    assert ev.accuracy.value == pytest.approx(true, abs=1e-9)
    assert np.allclose(simulated, gates)
    assert np.allclose(pf.simulate(ev, 1).data, simulated[:, 1])


def test_ten_times_fewer_cx_than_midpoint_steps():
    parts = [ZZ, (X, lambda t: np.cos(1.5 * t))]
    ev = pf.evolve(parts, 3, error=1e-6)
    assert error_of(ev.circuit(), parts, 3) <= 1e-6
    reps = 10 * ev.counts.cx // 6
    midpoint = pf.evolve(parts, 3, formula="Strang", reps=reps, splitting="groups")
    assert pf.spectral_error(midpoint) > 1e-6


def test_a_time_parameter_is_the_same_as_functions():
    t = Parameter("t")
    h = SparsePauliOp(
        [*ZZ.paulis, *X.paulis],
        np.array([*ZZ.coeffs.real.tolist(), *(c * (2 * t).cos() for c in X.coeffs.real)], object),
    )
    ev = pf.evolve(h, 1.5, error=1e-5, time_parameter=t)
    assert error_of(ev.circuit(), [ZZ, (X, lambda t: np.cos(2 * t))], 1.5) <= 1e-5


@pytest.mark.parametrize("device", [None, backend()])
def test_other_parameters_stay_symbolic(device):
    t, a, b = map(Parameter, "tab")
    labels = ["XXI", "YYI", "IZZ", "ZIZ", "IIX", "III"]
    h = SparsePauliOp(labels, np.array([a, 2 * a, 0.5, a * b, b, a], object))
    options = {"formula": "S4m2", "reps": 6, "device": device}
    circuit = pf.evolve(h, t, **options).circuit().assign_parameters({t: 0.9, a: 0.4, b: -1.1})
    assert error_of(circuit, [h.assign_parameters({a: 0.4, b: -1.1})], 0.9) < 1e-4
    drive = SparsePauliOp(["XII"], np.array([(b * t).sin()], object))
    circuit = pf.evolve([h, drive], 0.9, time_parameter=t, **options).circuit()
    parts = [
        h.assign_parameters({a: 0.4, b: -1.1}),
        (SparsePauliOp("XII"), lambda t: np.sin(-1.1 * t)),
    ]
    assert error_of(circuit.assign_parameters({a: 0.4, b: -1.1}), parts, 0.9) < 1e-4
    with pytest.raises(pf.InputError, match=r"symbolic coefficients.*time_parameter"):
        pf.evolve(h, 1, error=1e-3)


def test_snapshots_of_a_ramp_on_a_device():
    parts, device, z = [(X, lambda t: t / 3 - 1), (ZZ, lambda t: t / 3)], backend(), each("Z", 4)
    plans = pf.snapshots(parts, [0, 1, 3], error=1e-3, state="++++", observables=z, device=device)
    for ev in plans[1:]:
        start = Statevector.from_label("++++")
        ours, exact = start.evolve(ev.circuit()), Statevector(ordered(parts, ev.time, start.data))
        true = max(abs(ours.expectation_value(o) - exact.expectation_value(o)) for o in z)
        assert true == pytest.approx(ev.accuracy.value, abs=1e-9)
        assert two_qubit_counts(on_device(ev, device))[0] <= ev.counts.two_qubit
    assert plans[0].counts.cx == 0
    for ev in pf.snapshots(parts, [1, 3], formula="S4m2", reps=9):
        assert error_of(ev.circuit(), parts, ev.time) < 1e-3


def test_a_driven_hubbard_model_from_openfermion():
    hubbard, level = fermi_hubbard(1, 2, 1.0, 3.0, periodic=False), FermionOperator("0^ 0")
    ev = pf.evolve([hubbard, (level, np.sin)], 2, error=1e-4, electrons=2)
    wide = SparsePauliOp(["IIII", "IIIZ"], [0.5, -0.5])
    exact = ordered([pf.as_hamiltonian(hubbard).to_pauli(), (wide, np.sin)], 2)
    two = [state for state in range(16) if state.bit_count() == 2]
    assert np.linalg.norm((Operator(ev.circuit()).data - exact)[:, two], 2) <= 1e-4


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda t: np.nan if t > 0.5 else 1.0, pf.InputError, "finite, but at t = 0.5.* nan"),
        (lambda t: np.exp(1j * t), pf.InputError, "must be real, but .* complex"),
        (lambda t: None, TypeError, "one real number"),
        (lambda t: [t, t], TypeError, "one real number"),
    ],
)
@pytest.mark.parametrize("options", [{"error": 1e-3}, {"formula": "Strang"}])
def test_bad_functions(function, error, message, options):
    with pytest.raises(error, match=message):
        pf.evolve([ZZ, (X, function)], 1, **options)


def test_a_pole_is_refused():
    with pytest.raises(pf.InputError, match=r"without bound near t = 0\.33"):
        pf.evolve([ZZ, (X, lambda t: 1 / (t - 0.3337))], 1, error=1e-3)


def test_what_needs_a_constant_hamiltonian_says_so():
    ev = pf.evolve([ZZ, (X, np.sin)], 1, formula="Strang")
    for call in (
        lambda: ev.controlled_circuit(),
        lambda: pf.error_bound(ev),
        lambda: pf.eigenvalue_error(ev),
    ):
        with pytest.raises(pf.InputError, match="constant"):
            call()
    with pytest.raises(TypeError, match="function of time"):
        pf.phase_estimation([ZZ, (X, np.sin)], 1e-2)
    with pytest.raises(pf.InputError, match="numeric time"):
        pf.evolve([ZZ, (X, np.sin)], Parameter("t"), formula="Strang")
    with pytest.raises(pf.InputError, match="no coefficient holds"):
        pf.evolve(ZZ, 1, error=1e-3, time_parameter=Parameter("t"))
