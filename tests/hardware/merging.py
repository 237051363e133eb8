"""Long circuits in few gates, since Qiskit's dense simulation pays for each."""

from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ConsolidateBlocks


def merged(circuit):
    """Return the same unitary, phase included, with each run on a pair of qubits as one gate."""
    return PassManager([ConsolidateBlocks(force_consolidate=True)]).run(circuit)
