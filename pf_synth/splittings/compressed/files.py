"""Compressed factorisations as JSON files.

One has `format` ("pf-synth-factorization"), `version` (1), and at most 150 MB:

- `fingerprint`: the integrals' norm and six signed sums, which must agree to 1e-8 of that norm. So
  other orbitals are refused.
- `sweep`: the length for which the interaction is corrected, or 0.
- `orbitals`: an orthogonal matrix for each fragment, with its orbitals as columns.
- `couplings`: a symmetric J for each. The fragment is the sum of `J[k, m] n_k n_m / 2`.
"""

import json
import os
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from pf_synth.formulae.documents import check_header, read_document
from pf_synth.hamiltonians import FermionicHamiltonian, Hamiltonian
from pf_synth.splittings.compressed.factorization import PROBES, Factorization, obstacle
from pf_synth.splittings.compressed.least_squares import Fragments
from pf_synth.support.errors import InputError
from pf_synth.support.files import replace_atomically

FORMAT, VERSION = "pf-synth-factorization", 1
_MOST_BYTES = 150_000_000  # the most fragments of the most orbitals
_LARGEST = 1e100  # its square still fits in a double
# Orbitals may be so far from orthonormal, as after printing them. Under the second they are kept.
_SKEW, _ROUNDING = 1e-6, 1e-13


class SavedFactorization(NamedTuple):
    """A `factorization` from the file `path`."""

    path: str
    factorization: Factorization

    def of(self, h: Hamiltonian) -> Factorization:
        """Return it, unless it was fitted to other integrals."""
        if reason := obstacle(h):
            raise InputError(f"a compressed factorisation does not suit this Hamiltonian: {reason}")
        assert isinstance(h, FermionicHamiltonian)
        if not self.factorization.is_of(h):
            raise InputError(
                f"{self.path} holds the factorisation of other integrals, or of other orbitals; "
                "fit these with splitting='compressed'"
            )
        return self.factorization


def write_factorization(factorization: Factorization | None, path: str | os.PathLike[str]) -> None:
    check_fitted(factorization)
    assert factorization is not None
    fragments, sweep, fingerprint = factorization
    content = {
        "format": FORMAT,
        "version": VERSION,
        "fingerprint": fingerprint.tolist(),
        "sweep": sweep,
        "orbitals": fragments.orbitals.tolist(),
        "couplings": fragments.couplings.tolist(),
    }
    with replace_atomically(path) as stream:
        stream.write(json.dumps(content).replace("], [", "],\n[").encode() + b"\n")


def check_fitted(factorization: Factorization | None) -> None:
    if factorization is None:
        raise InputError(
            "there is no factorisation to save: this plan has no fitted fragments; plan with "
            "splitting='compressed' and an error to meet"
        )


def read_factorization(path: Any) -> SavedFactorization:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"factorization must be a file from save_factorization, not {path!r:.80}")
    content = read_document(path, _MOST_BYTES)
    try:
        check_header(content, FORMAT, VERSION)
        fingerprint, sweep = _array(content, "fingerprint", 1), float(_array(content, "sweep", 0))
        if len(fingerprint) != 1 + PROBES or sweep < 0:
            raise InputError(f'"fingerprint" must hold {1 + PROBES} numbers, and "sweep" be >= 0')
        return SavedFactorization(str(path), Factorization(_fragments(content), sweep, fingerprint))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _fragments(content: dict[str, Any]) -> Fragments:
    orbitals, couplings = _array(content, "orbitals", 3), _array(content, "couplings", 3)
    if orbitals.shape != couplings.shape or orbitals.shape != orbitals.mT.shape:
        raise InputError('"orbitals" and "couplings" must hold as many square matrices of one size')
    if not np.array_equal(couplings, couplings.mT):
        raise InputError('each matrix of "couplings" must be symmetric')
    skew = np.abs(orbitals.mT @ orbitals - np.eye(orbitals.shape[1])).max()
    if skew > _SKEW:
        raise InputError('each matrix of "orbitals" must be orthogonal')
    fragments = Fragments(orbitals, couplings)
    return fragments.orthonormalised() if skew > _ROUNDING else fragments


def _array(content: dict[str, Any], key: str, axes: int) -> np.ndarray:
    if key not in content:
        raise InputError(f'the key "{key}" is missing')
    kind = ("a number", "a list of numbers", "", "a list of matrices of numbers")[axes]
    wrong = InputError(f'"{key}" must be {kind}')
    try:
        values = np.array(content[key], object)
        if values.ndim != axes or not values.size or {*map(type, values.flat)} - {int, Decimal}:
            raise wrong
        values = values.astype(float)
    except (ValueError, OverflowError, RuntimeError):
        raise wrong from None
    if not np.abs(values).max() < _LARGEST:
        raise wrong
    return values
