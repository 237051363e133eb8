"""Cuts from integrals agree with the Pauli sums of their two sides."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pf_synth as pf
from pf_synth.splittings import cuts
from pf_synth.splittings.cuts import Cutter
from pf_synth.splittings.terms import read_terms
from referees.models import heisenberg

LIH = Path(__file__).resolve().parents[2] / "examples" / "data" / "lih.fcidump"


def molecule(**options):
    return pf.load(LIH, **options).active_space([0, 1, 2, 5])


def unrestricted():
    h, rng = molecule(), np.random.default_rng(0)
    turns = [np.linalg.qr(np.eye(4) + 0.1 * rng.normal(size=(4, 4)))[0] for _ in range(2)]
    blocks = {
        (s, t): np.einsum("pqrs,pa,qb,rc,sd->abcd", b, turns[s], turns[s], turns[t], turns[t])
        for (s, t), b in h.two_body.items()
    }
    return replace(h, two_body=blocks)


CASES = {
    "restricted": molecule,
    "localized": lambda: molecule().localized(),
    "unrestricted": unrestricted,
    "bravyi-kitaev": lambda: molecule(encoding="bravyi-kitaev"),
    "paulis": lambda: pf.as_hamiltonian(molecule().to_pauli()),
    "spins": lambda: pf.as_hamiltonian(heisenberg(4)),
}


@pytest.mark.parametrize("name", CASES)
def test_the_table_has_the_counts_and_norms_of_the_pauli_sums(name):
    h = CASES[name]()
    cutter = Cutter.of(h)
    table = cutter.table()
    assert table.deterministic_terms[-1] == 0 < table.deterministic_terms[0]
    for cut, deterministic_terms, tail_terms, one_norm in np.transpose(table)[-51::10]:
        large, tail = cutter.divide(cut)
        rest = (large.to_pauli() + tail.operator.to_pauli() - h.to_pauli()).simplify(1e-12, 0)
        assert not rest.coeffs.any()
        terms, trace = read_terms(tail.operator.to_pauli())
        assert abs(trace) < 1e-12
        assert len(read_terms(large.to_pauli())[0]) == deterministic_terms
        assert len(terms) == tail_terms == tail.terms
        assert sum(abs(term.coefficient) for term in terms) == pytest.approx(one_norm)
        assert tail.one_norm == pytest.approx(one_norm)


@pytest.mark.parametrize("name", ["unrestricted", "bravyi-kitaev"])
def test_a_sample_gives_the_mean_weight(name, monkeypatch):
    cutter = Cutter.of(CASES[name]())
    exact = cutter.divide(0.02)[1].weight
    monkeypatch.setattr(cuts, "MOST_LISTED_TERMS", 0)
    assert exact != cutter.divide(0.02)[1].weight == pytest.approx(exact, rel=0.01)


def test_a_spread_makes_terms_equal_and_the_tail_takes_the_rest():
    h = CASES["localized"]()
    cutter = Cutter.of(h)
    (plain, _), (large, tail) = cutter.divide(0.005), cutter.divide(0.005, 0.005)
    rest = (large.to_pauli() + tail.operator.to_pauli() - h.to_pauli()).simplify(1e-12, 0)
    assert not rest.coeffs.any()
    assert np.abs(tail.operator.to_pauli().coeffs).sum() == pytest.approx(tail.one_norm)
    sizes = [len(set(np.abs(own.to_pauli().coeffs).round(10))) for own in (large, plain)]
    assert sizes[0] < sizes[1]
