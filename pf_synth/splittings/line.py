"""Gates for a molecule that act only on neighbours of a line."""

from collections.abc import Sequence

import numpy as np
from qiskit.synthesis import synth_cnot_depth_line_kms

from pf_synth.hamiltonians.encoding import Encoding
from pf_synth.hamiltonians.reordering import to_blocked_jordan_wigner
from pf_synth.splittings.gates import Gate


def sorting_gates(encoding: Encoding, species: Sequence[np.ndarray]) -> list[Gate]:
    """Return the Clifford to Jordan-Wigner with one spin's modes before the other's."""
    order = np.concatenate(species)
    gates = [Gate(*own) for own in to_blocked_jordan_wigner(encoding, [np.arange(len(order))])]
    if any(abs(a - b) > 1 for _, (a, b), _ in gates):
        matrix = np.eye(len(order), dtype=bool)
        for _, (control, target), _ in gates:
            matrix[target] ^= matrix[control]
        circuit = synth_cnot_depth_line_kms(matrix)
        gates = [
            Gate("cx", tuple(circuit.find_bit(q).index for q in own.qubits)) for own in circuit.data
        ]
    places = np.argsort(order).tolist()
    for layer in range(len(places)):
        for a in range(layer % 2, len(places) - 1, 2):
            if places[a] > places[a + 1]:
                places[a], places[a + 1] = places[a + 1], places[a]
                gates += _fermionic_swap(a, a + 1)
    return gates


def _fermionic_swap(a: int, b: int) -> list[Gate]:
    return [Gate("h", (a,)), Gate("cx", (a, b)), Gate("cx", (b, a)), Gate("h", (b,))]


def ising_line_gates(couplings: np.ndarray) -> list[Gate]:
    """Return exp(-i sum_{p<q} couplings[p, q] Z_p Z_q), with two CX a pair and no swaps.

    Each qubit is first made to hold its parity with the one before. A ladder up from qubit p then
    gives each later one its parity with p (after Park and Ahn, Sci. Rep. 13, 8638).
    """
    spans = _spans(couplings)
    if not spans:
        return []
    summing = _ladder(spans[0][0], max(last for _, last in spans))
    gates = summing[::-1]
    for first, last in spans:
        ladder = _ladder(first + 1, last)
        gates += ladder
        partners = np.flatnonzero(couplings[first]).tolist()
        gates += [Gate("rz", (q,), (2 * float(couplings[first, q]),)) for q in partners]
        gates += ladder[::-1]
    return gates + summing


def ising_line_cx(couplings: np.ndarray) -> int:
    """Return the CX of `ising_line_gates`."""
    spans = _spans(couplings)
    width = max(last for _, last in spans) - spans[0][0] if spans else 0
    return 2 * (width + sum(last - first - 1 for first, last in spans))


def _spans(couplings: np.ndarray) -> list[tuple[int, int]]:
    """Return each qubit that has partners after it, with the last of them."""
    return [(p, int(np.flatnonzero(row)[-1])) for p, row in enumerate(couplings) if row.any()]


def _ladder(first: int, last: int) -> list[Gate]:
    return [Gate("cx", (q, q + 1)) for q in range(first, last)]
