"""A state's circuit on its own."""

from typing import Any

from qiskit import QuantumCircuit

from pf_synth.hamiltonians import as_hamiltonian
from pf_synth.phase.inputs import read_input
from pf_synth.phase.shares import MOST_DETERMINANTS
from pf_synth.support.checks import limited
from pf_synth.support.errors import InputError, LimitError


def prepare_state(
    hamiltonian: Any, state: Any, *, determinants: int | None = None
) -> QuantumCircuit:
    r"""Return a circuit that makes a state from all zeros, up to a global phase.

    A sum of K determinants, $\sum_k c_k |D_k\rangle$, takes no ancillas, about 2K rotations, and a
    number of Clifford and T gates that grows as K log K. The circuit is the inverse of one that
    merges the determinants in pairs (Gleinig and Hoefler, Proc. 58th DAC, 433).

    Args:
        hamiltonian: Anything that `as_hamiltonian` takes. It gives the encoding and the orbitals.
        state: A CI vector of PySCF or ffsim, a dict of determinants and amplitudes, or any other
            form that `phase_estimation` prepares.
        determinants: Keep only so many of the heaviest, and normalise them.

    Returns:
        A circuit on the Hamiltonian's qubits, to compose in front of an evolution's.

    Raises:
        InputError: If the state does not fit the Hamiltonian, or is only assumed.
        LimitError: If more than 2,048 determinants would be prepared.
    """
    h = as_hamiltonian(hamiltonian)
    most = MOST_DETERMINANTS
    if determinants is not None:
        most = limited("determinants", determinants, MOST_DETERMINANTS)
    given = read_input(state, h, most)
    if given.assumed or not given.is_known:
        raise InputError(f"the state {state!r} has no circuit; give one that can be prepared")
    if determinants is not None and not given.determinants:
        raise InputError("determinants needs a CI vector or a dict of determinants as the state")
    if determinants is None and given.kept_weight < 1:
        raise LimitError(
            f"at most {most:,} determinants are prepared, and those hold {given.kept_weight:.4%} "
            "of the state; say how many to keep with determinants="
        )
    return given.circuit(h.num_qubits)
