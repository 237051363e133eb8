"""Recognising hopping and a diagonal interaction in a Pauli sum, under Jordan-Wigner."""

from dataclasses import replace

import numpy as np

from pf_synth.hamiltonians.base import Hamiltonian
from pf_synth.hamiltonians.conventions import Conventions
from pf_synth.hamiltonians.encoding import JORDAN_WIGNER
from pf_synth.hamiltonians.fermionic import FermionicHamiltonian
from pf_synth.hamiltonians.ladder import Ladders, from_ladder_terms
from pf_synth.hamiltonians.limits import INTEGRAL_NOISE, MAX_MODES
from pf_synth.hamiltonians.qubit import QubitHamiltonian

_MOST_TERMS = 50_000
# What each string's ends contribute to the amplitude of a hop onto its lower qubit.
_HOPS = {"XX": 1, "YY": 1, "YX": 1j, "XY": -1j}


def as_fermions(h: Hamiltonian) -> Hamiltonian:
    """Return the same operator as fermions on sites, or as it is if it is no such thing."""
    plain = type(h) is QubitHamiltonian and h.groups is None and h.encoding == JORDAN_WIGNER
    if not plain or h.num_qubits > MAX_MODES or h.estimated_terms > _MOST_TERMS:
        return h
    operator = h.to_pauli()
    terms: list[tuple[Ladders, complex]] = []
    for label, qubits, value in operator.to_sparse_list():
        numbers = [((qubit, 1), (qubit, 0)) for qubit in qubits[:2]]
        if label in ("", "Z", "ZZ"):
            terms += [((), value), *((own, -2 * value) for own in numbers)]
            if label == "ZZ":
                terms.append((numbers[0] + numbers[1], 4 * value))
        elif factor := _HOPS.get(label[0] + label[-1]):
            low, high = qubits[0], qubits[-1]
            amplitude = factor * value.real
            terms += [
                (((low, 1), (high, 0)), amplitude),
                (((high, 1), (low, 0)), amplitude.conjugate()),
            ]
        else:
            return h
    found = from_ladder_terms(terms, Conventions(), h.num_qubits, numbering=h.spins)
    # This finds any string with a wrong middle, and any term that makes pairs.
    difference = (found.to_pauli() - operator).simplify(atol=0, rtol=0).coeffs
    noise = 10 * INTEGRAL_NOISE * np.abs(operator.coeffs).max()
    if not isinstance(found, FermionicHamiltonian) or np.abs(difference).max() > noise:
        return h
    return replace(found, electrons=h.electrons, spin=h.spin, labels=h.labels, remarks=h.remarks)
