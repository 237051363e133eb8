"""IBM's fake backends: their own checks of a pub, and their noise."""

import numpy as np
import pytest
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit_aer.noise import NoiseModel
from qiskit_aer.primitives import EstimatorV2
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.utils import validations
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

import pf_synth as pf
from referees.experiments import Case, drawn_case
from referees.lattices import each
from referees.workloads import spin_chain


@pytest.fixture(scope="module")
def backend():
    return fake_provider.FakeGuadalupeV2()


@pytest.mark.parametrize(
    ("name", "measure"),
    [("FakeFez", "overlap"), ("FakeSherbrooke", "expectation"), ("FakeCairoV2", "bitstrings")],
)
def test_pubs_need_no_transpiling(name, measure):
    backend, case = getattr(fake_provider, name)(), drawn_case("graph", "circuit", 5, 0)
    observables = None if measure == "bitstrings" else case.observables
    asked = {"state": case.state, "observables": observables, "measure": measure}
    ex = pf.experiment(case.hamiltonian, 0.5, **asked, device=backend, formula="Strang", reps=2)
    validate_isa_circuits([pub.circuit for pub in ex.pubs], backend.target)
    if measure == "bitstrings":
        validations.validate_classical_registers(list(map(SamplerPub.coerce, ex.pubs)))
    else:
        validations.validate_estimator_pubs(list(map(EstimatorPub.coerce, ex.pubs)))
    assert ex.pubs[0].circuit.num_qubits == backend.num_qubits


def noisy_values(ex, backend):
    # The estimate is for twirled errors. Untwirled relaxation would hold each Z nearer to 1.
    noise = NoiseModel.from_backend(backend, thermal_relaxation=False)
    options = {"method": "density_matrix", "noise_model": noise}
    return ex.values(EstimatorV2(options={"backend_options": options}).run(ex.pubs).result())


def test_noise_is_estimated_and_decides_the_steps(backend):
    h, z = spin_chain(5, {"ZZ": 1}, {"X": 0.8, "Z": 0.3}), each("Z", 5)
    truth = Case(h, z, "00000", h, z).truth([1.5], "expectation")
    asked = {"observables": z, "device": backend, "fit": False}
    least, fine = (pf.experiment(h, 1.5, **asked, error=error) for error in (None, 1e-4))
    totals = [np.abs(noisy_values(own, backend) - truth).max() for own in (least, fine)]
    assert totals[0] < 0.7 * totals[1]
    assert fine.noise[0].kind == "estimated"
    assert totals[1] / 1.3 < fine.noise[0].value < 2 * totals[1]


def test_noise_beyond_simulation_is_that_of_a_short_chain():
    backend = fake_provider.FakeFez()
    noises = [
        pf.experiment(
            spin_chain(size, {"ZZ": 1}, {"X": 0.8}),
            1,
            observables=each("Z", size),
            device=backend,
            formula="Strang",
            reps=4,
        ).noise[0]
        for size in (10, 16)
    ]
    assert "neighbourhoods" in noises[1].method
    assert 0.5 < noises[1].value / noises[0].value < 3


def test_a_device_without_errors_has_no_noise():
    assert pf.experiment(
        spin_chain(3, {"ZZ": 1}, {"X": 1}), 1, measure="bitstrings", error=0.1
    ).noise == (None,)


def test_noise_that_swamps_the_signal_warns_and_takes_no_more_gates(backend):
    h = spin_chain(12, {"XX": 1, "YY": 1, "ZZ": 0.5}, {})
    asked = {"state": "01" * 6, "measure": "overlap", "device": backend, "formula": "Strang"}
    with pytest.warns(UserWarning, match="little of any signal"):
        least = pf.experiment(h, 1, **asked)
    assert least.noise[0].value <= 1
    assert least.counts[0].two_qubit < pf.experiment(h, 1, **asked, error=1e-2).counts[0].two_qubit
