"""What to tell the user of an object that is no Hamiltonian, or is one that is not read."""

from typing import Any

_LIBRARIES = {
    "cirq": "Cirq",
    "jaxlib": "JAX",
    "openfermion": "OpenFermion",
    "pennylane": "PennyLane",
    "pyscf": "PySCF",
    "qiskit": "Qiskit",
    "qiskit_nature": "Qiskit Nature",
    "quspin": "QuSpin",
    "qutip": "QuTiP",
    "scipy": "SciPy",
    "torch": "PyTorch",
}
_MAP_IT = "map it to qubits with one of Qiskit Nature's mappers, and give the SparsePauliOp"
_BOSONS = "bosons have no one form on qubits, so truncate them and give the Pauli sum or the matrix"
_CIRCUIT = "give the Hamiltonian that is to be evolved, not a circuit or a gate"
_PROPERTY = "give one of the operators in its second_q_ops()"
_PROJECTOR = "write each projector as (1 + Z) / 2 or (1 - Z) / 2 in a PauliSum"
_MEAN_FIELD = "give the mean-field calculation that it started from"
_PENNYLANE_BOSONS = "map it to qubits with qml.binary_mapping or qml.unary_mapping"
_DRIVES = "give evolve a list of (operator, function of time)"
_AS_ARRAY = "give numpy.asarray of it"
# By package and class. An object gets the advice for the nearest of its base classes.
_ADVICE = {
    ("builtins", "dict"): "give SparsePauliOp.from_list(terms.items()) for labels and coefficients",
    ("builtins", "function"): _DRIVES,
    ("cirq", "AbstractCircuit"): _CIRCUIT,
    ("cirq", "BaseDensePauliString"): "put it on qubits with on(*qubits)",
    ("cirq", "Gate"): "give a PauliString or a PauliSum, such as cirq.X(qubit)",
    ("cirq", "MutablePauliString"): "give its frozen()",
    ("cirq", "Operation"): "give a PauliString or a PauliSum; cirq.PauliString() is the identity",
    ("cirq", "ProjectorString"): _PROJECTOR,
    ("cirq", "ProjectorSum"): _PROJECTOR,
    ("jaxlib", "ArrayImpl"): _AS_ARRAY,
    ("openfermion", "BosonOperator"): _BOSONS,
    ("openfermion", "FermiHubbardModel"): "give its hamiltonian()",
    ("openfermion", "InteractionRDM"): "it describes a state; give the InteractionOperator",
    ("openfermion", "QuadOperator"): _BOSONS,
    ("pandas", "DataFrame"): "give its to_numpy() if it is a matrix, or load a CSV file of terms",
    ("pennylane", "BoseSentence"): _PENNYLANE_BOSONS,
    ("pennylane", "BoseWord"): _PENNYLANE_BOSONS,
    ("pennylane", "Dataset"): "give its hamiltonian",
    ("pennylane", "MeasurementProcess"): "give its obs",
    ("pennylane", "Molecule"): "give qml.qchem.molecular_hamiltonian(molecule)",
    ("pennylane", "ParametrizedHamiltonian"): _DRIVES,
    ("pyscf", "CCSDBase"): _MEAN_FIELD,
    ("pyscf", "CISD"): _MEAN_FIELD,
    ("pyscf", "FCIBase"): "give the mean-field or CASCI calculation whose integrals it solves",
    ("pyscf", "MP2Base"): _MEAN_FIELD,
    ("pyscf", "MoleBase"): "it has no orbitals yet, so give a calculation such as its RHF().run()",
    ("qiskit", "Instruction"): _CIRCUIT,
    ("qiskit", "PauliEvolutionGate"): "give its operator and its time",
    ("qiskit", "PauliList"): "give SparsePauliOp(paulis, coefficients)",
    ("qiskit", "QuantumCircuit"): _CIRCUIT,
    ("qiskit", "QuantumState"): "it is a state, and those go to state=",
    ("qiskit", "ScalarOp"): "give its to_operator()",
    ("qiskit_nature", "AngularMomentum"): _PROPERTY,
    ("qiskit_nature", "BaseDriver"): "give the problem that its run() returns",
    ("qiskit_nature", "BaseProblem"): "give its hamiltonian.second_q_op(), mapped unless fermionic",
    ("qiskit_nature", "ElectronicDipoleMoment"): _PROPERTY,
    ("qiskit_nature", "ElectronicIntegrals"): "give ElectronicEnergy(integrals)",
    ("qiskit_nature", "FCIDump"): "give fcidump_to_problem(fcidump), or read the file with load",
    ("qiskit_nature", "Hamiltonian"): "give its second_q_op(), mapped to qubits unless fermionic",
    ("qiskit_nature", "Magnetization"): _PROPERTY,
    ("qiskit_nature", "MixedOp"): _MAP_IT,
    ("qiskit_nature", "ParticleNumber"): _PROPERTY,
    ("qiskit_nature", "PolynomialTensor"): "give FermionicOp.from_polynomial_tensor(tensor)",
    ("qiskit_nature", "QCSchema"): "give qcschema_to_problem(schema)",
    ("qiskit_nature", "SparseLabelOp"): _MAP_IT,
    ("quspin", "hamiltonian"): "give its tocsr(), in a basis of spins 1/2 with no symmetries",
    ("qutip", "Qobj"): "give its full(), in which the last factor is qubit 0",
    ("qutip", "QobjEvo"): _DRIVES,
    ("scipy", "LinearOperator"): "its entries are needed, so give a dense or a sparse matrix",
    ("sympy", "MatrixBase"): "give numpy.array(matrix, dtype=complex)",
    ("torch", "Tensor"): _AS_ARRAY,
}
_ANY = (
    "give a Pauli sum of Qiskit, OpenFermion, PennyLane or Cirq; a fermionic operator or a "
    "molecule of OpenFermion, Qiskit Nature, ffsim or PySCF; a Hermitian matrix; or a list of "
    "operators"
)


def kinds_of(operator: Any) -> list[tuple[str, str]]:
    """Return the package and the name of an object's class and of its bases, nearest first."""
    return [
        (str(kind.__module__).partition(".")[0], kind.__name__) for kind in type(operator).__mro__
    ]


def refusal(operator: Any) -> TypeError:
    """Return the error for an object that cannot be converted."""
    kinds = kinds_of(operator)
    package, name = kinds[0]
    owner = f"{_LIBRARIES[package]}'s" if package in _LIBRARIES else "a"
    advice = next((_ADVICE[kind] for kind in kinds if kind in _ADVICE), _ANY)
    return TypeError(f"cannot use {owner} {name} as a Hamiltonian; {advice}")
