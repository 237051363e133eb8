"""An experiment's question in one basis: what to plan, and how to read the plans' circuits."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.transpiler import Target

from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.evolution import Evolution, sequence_of
from pf_synth.evolution.result import compiler_of
from pf_synth.experiments.basis import Basis
from pf_synth.experiments.compiler import ExperimentCompiler
from pf_synth.experiments.decoding import Decoder
from pf_synth.experiments.eigenstates import keeps_vacuum
from pf_synth.experiments.hadamard_test import OverlapCompiler
from pf_synth.experiments.noise import shifts_of
from pf_synth.experiments.preparation import prepared_state
from pf_synth.experiments.problem import BITSTRINGS, EXPECTATION, OVERLAP, MeasuredProblem
from pf_synth.experiments.pubs import Pub, fingerprint, pub_of
from pf_synth.planning.request import Request
from pf_synth.simulation.observables import Observables
from pf_synth.splittings import Gate, Term
from pf_synth.splittings.terms import bits, read_terms
from pf_synth.support.errors import LimitError

_FEW_VALUES = 2  # of one time; so few can all be right by accident
_MOST_TERMS = 20_000  # that are searched for the vacuum; with more, it is a molecule
_NOISE_ASSUMPTIONS = (
    "The device's errors are as reported, independent and twirled, and nothing mitigates them.",
    "Crosstalk, leakage, drift and the statistics of shots are not included.",
)


@dataclass(frozen=True, eq=False)
class Question:
    """The user's arguments, and the `basis` in which they are planned.

    Attributes:
        given: The request for the longest time, with neither state nor observables.
        preparation: The gates of the `state`.
        operators: The terms of each column of the answer, the identity among them.
        networks: The swap networks that suit the Hamiltonian.
    """

    given: Request
    times: Sequence[float]
    measure: str
    state: Any
    preparation: Sequence[Gate]
    operators: Sequence[Sequence[Term]]
    target: Target | None
    basis: Basis = Basis()  # noqa: RUF009  (it is frozen)
    networks: tuple[str, ...] = ()

    @cached_property
    def request(self) -> Request:
        h, grid = self.basis.hamiltonian(self.given.hamiltonian), self.given.grid
        gates = self.basis.preparation(self.preparation)
        state = self.state if self.basis.is_given else prepared_state(gates, h.num_qubits)
        measured = [list(map(self.basis.term, terms)) for terms in self._measured.values()]
        strings = Observables.of_terms(measured) if measured else None
        is_sparse = len(self.times) > 1 or len(measured) <= _FEW_VALUES
        problem = MeasuredProblem(
            h,
            state,
            strings if self.measure == EXPECTATION else None,
            measure=self.measure,
            overlaps=strings if self.measure == OVERLAP else None,
            looks_ahead=is_sparse and not (grid and len(grid.times) > _FEW_VALUES),
        )
        plain = self.given.compiler
        shared = plain.device, problem.ends, plain.turns
        own: dict[str, Any] = {
            "preparation": gates,
            "measured": measured or [[Term(0, 1 << q, 1.0)] for q in range(h.num_qubits)],
            "networks": self.networks,
            "longest": grid and grid.times[0],
        }
        compiler = ExperimentCompiler(*shared, **own)
        if self.measure == OVERLAP:
            is_large = h.estimated_terms > _MOST_TERMS
            has_vacuum = is_large or keeps_vacuum(read_terms(h.to_pauli())[0])
            compiler = OverlapCompiler(*shared, **own, has_vacuum=has_vacuum)
        return replace(self.given, problem=problem, compiler=compiler)

    def pubs(self, plan: Evolution) -> list[Pub]:
        sampled = self.measure == BITSTRINGS
        return [pub_of(own, _compiler(plan), self.target, sampled=sampled) for own in _runs(plan)]

    def decoder(self, plans: Sequence[Evolution]) -> Decoder:
        """Return what reads the results of some plans' pubs, with a row for each plan."""
        rows, weights = list[int](), list[complex]()
        for row, plan in enumerate(plans):
            for weight, member in sequence_of(plan).members:
                rows.append(row)
                weights.append(complex(weight * _compiler(plan).compiled(member).factor))
        compiled = (_compiler(plan).compiled(own) for plan in plans for own in _runs(plan))
        decoder = Decoder(self.measure, fingerprint(compiled), rows, weights, list(self._measured))
        if self.measure == BITSTRINGS:
            images = (Term(0, 1 << q, 1.0) for q in range(self.given.hamiltonian.num_qubits))
            return replace(decoder, parities=[list(bits(self.basis.term(z).z)) for z in images])
        is_known = self.measure == EXPECTATION
        offsets = (
            sum(t.coefficient for t in own if is_known and not t.support) for own in self.operators
        )
        return replace(decoder, offsets=list(map(float, offsets)))

    def accuracy(self, plan: Evolution) -> Accuracy | None:
        """Return a plan's error. If none was asked for it is found now, unless no method can."""
        with suppress(LimitError):
            request = self.request.at(float(plan.time))
            return plan.accuracy or request.problem.assess(sequence_of(plan), request.compiler)
        return None

    def noise(self, plan: Evolution, pubs: Sequence[Pub]) -> Accuracy:
        """Return the most that the device's errors add to a value, for a plan with these pubs."""
        assert self.target is not None
        shifts = [shifts_of(pub, self.target, is_local=self.measure == EXPECTATION) for pub in pubs]
        value = shifts[0].unsigned.max()
        if self.measure != BITSTRINGS:
            decoder = self.decoder([plan])
            sizes = replace(decoder, weights=list(map(abs, decoder.weights)))
            signed = decoder.combined(own.signed for own in shifts)
            # A signal that is lost is lost from an overlap's two parts together.
            lost = sizes.combined(own.unsigned for own in shifts)
            value = np.max(abs(signed) + np.maximum(lost.real, lost.imag))
        method = f"the reported gate, idle and readout errors, by {shifts[0].method}"
        covers = "what is measured, on the qubits of the pubs"
        return Accuracy(float(value), "estimated", method, None, covers, (), _NOISE_ASSUMPTIONS)

    @cached_property
    def _measured(self) -> dict[int, list[Term]]:
        """The terms that must be measured, for each column that has any."""
        kept = ([t for t in own if t.support or self.measure == OVERLAP] for own in self.operators)
        return {column: terms for column, terms in enumerate(kept) if terms}


def _runs(plan: Evolution) -> list[GateSequence]:
    return [member for _, member in sequence_of(plan).members]


def _compiler(plan: Evolution) -> ExperimentCompiler:
    compiler = compiler_of(plan)
    assert isinstance(compiler, ExperimentCompiler)
    return compiler
