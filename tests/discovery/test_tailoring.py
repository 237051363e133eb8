import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from pf_synth.discovery import tailor
from pf_synth.discovery.fit_matrices import fit_matrices
from pf_synth.discovery.rounds import local_pool
from pf_synth.hamiltonians import as_hamiltonian, from_integrals
from pf_synth.simulation.system import System
from pf_synth.splittings import Requirements, Splitter
from pf_synth.support.errors import InputError, LimitError
from tests.formulae.dense import spectral_error


def lopsided_chain(sites, field=0.05):
    """A strong coupling in a weak field, which no ensemble resembles."""
    couplings = [("XX", [i, i + 1], 1) for i in range(sites - 1)]
    fields = [("Z", [i], field) for i in range(sites)]
    return [SparsePauliOp.from_sparse_list(terms, sites) for terms in (couplings, fields)]


def test_the_reported_gain_holds_on_the_hamiltonian_left_out():
    target = lopsided_chain(5)
    with local_pool(1) as pool:
        options = {"family": [lopsided_chain(4)], "rounds": 1, "width": 2, "executor": pool}
        result = tailor(target, 20, error=1e-7, splitting="given", **options)
    assert result.gain > 1.15
    assert "left out" in str(result)
    for f, stages in ((result.formula, result.stages), (result.rival, result.rival_stages)):
        reps = (stages - 2 * f.processor_stages) // f.stages
        errors = [
            spectral_error(f, [p.to_matrix() for p in target], 20 / r, r) for r in (reps, reps - 1)
        ]
        assert errors[0] <= 1e-7 < errors[1]


def test_a_lone_hamiltonian_is_judged_at_another_time(tmp_path):
    options = {"error": 1e-3, "splitting": "given", "rounds": 1, "width": 2}
    options["checkpoint"] = tmp_path / "saved"
    with local_pool(1) as pool:
        first, resumed = (tailor(lopsided_chain(3), -6, executor=pool, **options) for _ in range(2))
    assert "time 12 and error 0.002" in first.unseen_case
    fragments = [part.to_matrix() for part in lopsided_chain(3)]
    assert spectral_error(first.formula, fragments, -6 / first.reps, first.reps) <= 1e-3
    assert first == resumed


@pytest.mark.parametrize("splitting", ["terms", "double-factorized"])
def test_the_fitted_fragments_add_up_to_the_hamiltonian(splitting):
    rng = np.random.default_rng(2)
    one, factor = (m + m.T for m in rng.normal(size=(2, 2, 2)))
    h = as_hamiltonian(from_integrals(one, np.multiply.outer(factor, factor)))
    matrices = fit_matrices(System(h), Splitter(h, Requirements()).split(splitting))
    levels = np.linalg.eigvalsh(sum(matrices[0]))
    exact = np.linalg.eigvalsh(h.to_pauli().to_matrix())
    np.testing.assert_allclose(levels - levels[0], exact - exact[0], atol=1e-9)


def test_refusals():
    with pytest.raises(LimitError, match="family of smaller"):
        tailor(lopsided_chain(10), 1, error=1e-3, splitting="given")
    with pytest.raises(InputError, match="commute"):
        tailor(SparsePauliOp(["XX", "ZZ"]), 1, error=1e-3, splitting="terms")
    with pytest.raises(InputError, match="time"):
        tailor(lopsided_chain(3), 0, error=1e-3, splitting="given")
