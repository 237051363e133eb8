"""A valid input past a limit raises `LimitError`, and an invalid one does not."""

import numpy as np
import pytest
from openfermion import FermionOperator, QubitOperator
from qiskit.quantum_info import SparseObservable, SparsePauliOp

import pf_synth as pf
from tests.readers.test_arrays import ERI, H1, npz
from tests.readers.test_schemas import broombridge, problem

HEADER = "&FCI NORB={}, NELEC=2 /\n"
SOURCES = {
    "text": lambda read, x: read(f"1 XX\n{x} ZZ"),
    "JSON": lambda read, x: read(f'{{"XX": {x}}}'),
    "FCIDUMP": lambda read, x: read(f"{HEADER.format(1)}{x} 1 1 0 0"),
    "Broombridge": lambda read, x: read(
        broombridge(problem()).replace(str(float(H1[0, 0])), x),
    ),
    "arrays": lambda read, x: read(npz(h1=np.full((3, 3), float(x)), eri=ERI)),
    "matrix": lambda _, x: pf.as_hamiltonian(np.diag([1, float(x)])),
    "qubits": lambda _, x: pf.as_hamiltonian(QubitOperator("Z0", float(x))),
    "fermions": lambda _, x: pf.as_hamiltonian(FermionOperator("0^ 0", float(x))),
    "projector": lambda _, x: pf.as_hamiltonian(SparseObservable.from_list([("X0", float(x))])),
    "drive": lambda _, x: pf.evolve([(SparsePauliOp("X"), lambda t: float(x))], 1, error=0.1),
}


@pytest.mark.parametrize("source", SOURCES)
def test_a_coefficient_past_the_limit(read, source):
    with pytest.raises(pf.LimitError, match=r"limit of 1e\+100"):
        SOURCES[source](read, "1e101")
    with pytest.raises(pf.InputError, match="finite") as caught:
        SOURCES[source](read, "1e999")
    assert not isinstance(caught.value, pf.LimitError)


@pytest.mark.parametrize(
    ("orbitals", "message"), [(5000, "NORB is 5,000.*2,048"), (3000, "6,000 spin orbitals")]
)
def test_an_fcidump_is_refused_for_its_true_size(read, orbitals, message):
    with pytest.raises(pf.LimitError, match=message):
        read(f"{HEADER.format(orbitals)}1.0 1 1 0 0")
