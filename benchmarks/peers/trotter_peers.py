"""Qiskit's SuzukiTrotter and qiskit-omelyan, each with its best formula, term order and plugin.

The search for their fewest repetitions runs on pf_synth's simulator, for speed. The referee then
checks the peer's own gates. Errors are taken before level-2 transpilation, which drops small
rotations, and CX after it, so the peers get the better of both.
"""

from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
import qiskit_omelyan
import rustworkx as rx
from qiskit.synthesis import SuzukiTrotter

import pf_synth as pf
from benchmarks.peers.transpiling import Size, evolution_circuit, limited, transpiled_size
from pf_synth.circuits import GateSequence
from pf_synth.planning.repetitions import fewest_reps
from pf_synth.simulation.norm_errors import NormSimulator
from pf_synth.simulation.system import System
from pf_synth.splittings import Splitting
from pf_synth.splittings.splitting import SAME_BASIS, PauliFragment
from pf_synth.splittings.terms import (
    Term,
    bits,
    group_by_x_mask,
    read_terms,
    to_operator,
    x_mask_key,
)

_OMELYAN = ("Omelyan4", "Malezic_Ostmeyer4", "Blanes_Moan6", "Malezic_Ostmeyer6", "Morales8")
SCHEMES = {
    "Qiskit": {f"order {k}": partial(SuzukiTrotter, k) for k in (4, 6, 2, 8)},
    "qiskit-omelyan": {
        name: partial(getattr(qiskit_omelyan, name), merge_steps=True)
        for name in reversed(_OMELYAN)
    },
}
_MOST_QUBITS_FOR_ANY_ORDER = 9  # above, orders that break up excitations are too slow to simulate
_MOST_ROTATIONS_TRANSPILED_WHOLE = 20_000


class Entry(NamedTuple):
    size: Size
    setting: str
    step: object  # one repetition, as the peer's own circuit
    model: pf.Evolution  # the same unitary, for pf_synth's simulator
    error: float
    whole: object = None


def term_orders(hamiltonian):
    """Return orders that a careful Qiskit user would try."""
    terms, _ = read_terms(hamiltonian.to_pauli())
    n = hamiltonian.num_qubits

    def label(term):
        return [term.axis(qubit) for qubit in range(n)]

    groups = [sorted(group, key=label) for group in group_by_x_mask(terms)]
    orders = {
        "excitations, lexicographic": sorted(
            groups, key=lambda group: (group[0].x > 0, label(group[0]))
        ),
        "excitations, by size": sorted(
            groups, key=lambda group: -max(abs(t.coefficient) for t in group)
        ),
    }
    orders = {name: [term for group in order for term in group] for name, order in orders.items()}
    if n <= _MOST_QUBITS_FOR_ANY_ORDER:
        orders |= {"as given": terms, "lexicographic": sorted(terms, key=label)}
    if all(term.weight <= 2 for term in terms):
        bonds = sorted({term.support for term in terms if term.weight == 2})
        graph = rx.PyGraph()
        graph.extend_from_edge_list([tuple(bits(bond)) for bond in bonds])
        colour = dict(
            zip(
                bonds,
                (c for _, c in sorted(rx.graph_bipartite_edge_color(graph).items())),
                strict=True,
            )
        )
        orders["bond layers"] = sorted(terms, key=lambda t: (colour.get(t.support, 0.5), t.support))
        orders["bond by bond"] = sorted(
            terms, key=lambda t: (t.support.bit_length(), -t.weight, t.support)
        )
    return orders


class TrotterPeers:
    def __init__(self, case):
        self._case, self._system = case, System(case.hamiltonian)
        self._orders = term_orders(case.hamiltonian)
        self.timed_out = set()

    def best(self, peer, target):
        """Return the peer's cheapest entry that meets the target."""
        best = None
        for scheme, make in SCHEMES[peer].items():
            formula = _formula(make)
            for order in sorted(self._orders, key=lambda o: self._size(o, 100)[0].cx):
                most = 10**6
                if best:
                    most = (
                        int(best[0] / (self._size(order, 1000)[0].cx / 1000) / formula.stages) + 1
                    )
                simulator = self._simulator(order)
                start = most if best else 1
                reps = fewest_reps(
                    partial(self._error, simulator.probe, order, formula),
                    target,
                    formula.order,
                    start,
                    most=most,
                )
                reps = reps and fewest_reps(
                    partial(self._error, simulator.error, order, formula),
                    target,
                    formula.order,
                    reps,
                    most=most,
                )
                if reps and (not best or self._size(order, reps * formula.stages)[0].cx < best[0]):
                    best = self._size(order, reps * formula.stages)[0].cx, scheme, order, reps
        return self._entry(SCHEMES[peer][best[1]], *best[1:])

    def _entry(self, make, scheme, order, reps):
        formula, (_, _, h, time), operator = _formula(make), self._case, self._operator(order)
        size, plugin = self._size(order, reps * formula.stages)
        if size.rotations <= _MOST_ROTATIONS_TRANSPILED_WHOLE and plugin == "basic":
            size = min(size, transpiled_size(operator, time, make(reps=reps), plugin))
        step = evolution_circuit(operator, time / reps, make(reps=1)).data[0].operation.definition
        model = pf.Evolution(h, time, formula, reps, self._splitting(order))
        setting = f"{scheme} x {reps}, {order}, {plugin}"
        whole = evolution_circuit(operator, time, make(reps=reps))
        return Entry(
            size,
            setting,
            step,
            model,
            self._error(self._simulator(order).error, order, formula, reps),
            whole,
        )

    def _size(self, order, stages):
        """Return the size of so many stages with the best plugin, extended from one and three."""
        options = [
            (Size(*(one + (stages - 1) * (three - one) / 2)), plugin)
            for plugin, (one, three) in self._samples(order).items()
        ]
        return min(options)

    @cache  # noqa: B019 (one object for each case)
    def _samples(self, order):
        samples, operator = {}, self._operator(order)
        for plugin in ("basic", "default", "rustiq"):
            run = (
                transpiled_size
                if plugin == "basic" or len(operator) < 100
                else partial(limited, transpiled_size)
            )
            sizes = []
            for reps in (3, 1):
                if plugin not in self.timed_out:
                    sizes.append(run(operator, 1.0 * reps, SuzukiTrotter(2, reps), plugin))
                    self.timed_out |= {plugin} if sizes[-1] is None else set()
            if plugin not in self.timed_out:
                samples[plugin] = np.array(sizes[::-1], dtype=float)
        return samples

    def _operator(self, order):
        terms = [*self._orders[order], Term(0, 0, self._system.constant)]
        return to_operator(
            terms[-1:] * bool(self._system.constant) + terms[:-1],
            self._case.hamiltonian.num_qubits,
        )

    @cache  # noqa: B019
    def _splitting(self, order):
        fragments = [
            PauliFragment([tuple(run)]) for _, run in groupby(self._orders[order], x_mask_key)
        ]
        qubits = self._case.hamiltonian.num_qubits
        return Splitting(
            order, qubits, self._system.constant, fragments, [SAME_BASIS] * len(fragments)
        )

    def _error(self, measure, order, formula, reps):
        splitting = self._splitting(order)
        return measure(GateSequence.from_formula(splitting, formula, self._case.time, reps))

    @cache  # noqa: B019
    def _simulator(self, order):
        return NormSimulator(self._system, self._system.sectors(self._splitting(order)))


@cache
def _formula(make):
    synthesis = make(reps=1)
    if isinstance(synthesis, SuzukiTrotter):
        return pf.formula("Strang" if synthesis.order == 2 else f"S{synthesis.order}m2")
    weights = np.column_stack([synthesis.c_vec, synthesis.c_vec[::-1]]).ravel()
    return pf.Formula(weights.tolist(), order=synthesis.order, name=type(synthesis).__name__)
