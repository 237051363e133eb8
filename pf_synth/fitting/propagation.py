"""Observables after a fitted circuit, by Pauli propagation back to a product state.

A neighbourhood cut out of a fitted circuit lacks gates that the others were fitted beside, and
shows an error that the whole does not have. Propagation reaches twice as far.
"""

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pf_synth.fitting import fit_tuning as tuning
from pf_synth.fitting import string_kernels as kernels
from pf_synth.fitting.fitted import Fit
from pf_synth.fitting.rotations import PAULIS, Rotations, distinct_paulis, joined
from pf_synth.fitting.target import OutOfReachError, Target
from pf_synth.splittings import Term
from pf_synth.splittings.terms import bits
from pf_synth.support.work import Mapper

_log = logging.getLogger(__name__)


class _Cone(NamedTuple):
    """A string's `word`, and the ways back to the input on the qubits near it.

    Attributes:
        input: The expectation value of each letter, by qubit.
        rim: The bits of the qubits whose neighbours are left out.
    """

    word: int
    circuit: Rotations
    exact: Rotations
    input: np.ndarray
    rim: int


class Propagation:
    """Some strings, from one state of each qubit, through `reps` runs of a fit."""

    def __init__(
        self,
        target: Target,
        fit: Fit,
        reps: int,
        strings: Sequence[Term],
        states: Mapping[int, np.ndarray],
    ) -> None:
        self._target, self._fit, self._reps = target, fit, reps
        lattice = target.lattice
        supports = [list(bits(string.support)) for string in strings]
        if (
            target.frame
            or len(states) < lattice.num_qubits
            or max(map(len, supports)) > tuning.WINDOW_QUBITS
            or reps * len(fit.steps) > tuning.MOST_PROPAGATED_STEPS
        ):
            raise OutOfReachError
        self._strings = strings
        size = tuning.PATCH_QUBITS
        self._groups = [lattice.around(own, size, size) for own in supports]
        vectors = np.array([states[qubit] for qubit in range(lattice.num_qubits)])
        self._input = np.einsum("qi,pij,qj->qp", vectors.conj(), PAULIS, vectors).real

    def deviations(self, threshold: float, mapper: Mapper) -> np.ndarray:
        """Return each string's value less the exact one, among the strings above a threshold."""
        _log.info("Propagating the observables down to %.0e", threshold)
        target, fit = self._target, self._fit
        processor = fit.steps[0].processor
        kernel = [step.kernel for step in fit.steps] * self._reps
        circuit = joined([processor, *kernel, processor.inverse()])
        steps = [target.exact(fit.step, k, threshold / len(kernel)) for k in range(len(fit.steps))]
        cuts = (way.inverse().cuts(self._groups) for way in (circuit, joined(steps * self._reps)))
        keys = []
        cones: dict[int, _Cone] = {}
        for string, group, *ways in zip(self._strings, self._groups, *cuts, strict=True):
            word = sum(string.code(q) << 2 * k for k, q in enumerate(group))
            outside = (any(b not in group for b, _ in target.lattice.neighbours[q]) for q in group)
            rim = sum(3 << 2 * k for k, is_rim in enumerate(outside) if is_rim)
            cone = _Cone(word, ways[0][1], ways[1][1], self._input[group], rim)
            arrays = *cone.circuit, *cone.exact, cone.input
            keys.append(hash((word, rim, *(array.tobytes() for array in arrays))))
            cones[keys[-1]] = cone
        most = int(min(tuning.MOST_STRINGS, tuning.PROPAGATED_STRINGS / len(cones)))
        found = mapper(partial(_deviation, threshold=threshold, most=most), cones.values())
        deviations = dict(zip(cones, found, strict=True))
        return np.array([deviations[key] for key in keys])


def _deviation(cone: _Cone, threshold: float, most: int) -> float:
    words = kernels.reached(np.array([cone.word]), *cone.circuit, threshold, most)
    if len(words) >= most:
        raise OutOfReachError
    words = np.sort(words)
    paulis, kinds = distinct_paulis(np.r_[cone.circuit.paulis, cone.exact.paulis])
    tables = kernels.pair_up(words, paulis)
    count = len(cone.circuit.angles)
    ours = (words == cone.word).astype(complex)
    exact = ours.copy()
    kernels.conjugate(ours, *tables, kinds[:count], cone.circuit.angles)
    kernels.conjugate(exact, *tables, kinds[count:], cone.exact.angles)
    if np.linalg.norm(exact[words & cone.rim != 0]) > tuning.MOST_ON_RIM:
        raise OutOfReachError
    values = (ours - exact).real
    for qubit, own in enumerate(cone.input):
        values *= own[words >> 2 * qubit & 3]
    return float(values.sum())
