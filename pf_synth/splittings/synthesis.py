"""Gates for the exponential of commuting Pauli terms.

Each function returns the gates of exp(-i sum of terms). Every angle is linear in the
coefficients, so scaling the angles scales the time, and one list serves every sweep.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

from pf_synth.splittings.cliffords import conjugate
from pf_synth.splittings.colouring import edge_layers
from pf_synth.splittings.costs import CX_COST, CostModel
from pf_synth.splittings.gates import TO_Z, Cost, Gate, cost_of, inverse
from pf_synth.splittings.terms import Term, TermGroup, bits, support

_AXIS_PERMUTATIONS = ((), ("h",), ("s",), ("sx",), ("h", "s"), ("h", "sx"))
_LONGEST_SEARCHED_TOUR = 128


def group_gates(group: TermGroup, model: CostModel = CX_COST) -> list[Gate]:
    """Return the cheapest construction known for a group of commuting terms."""
    if len(group) == 1:
        return _term_gates(group[0])
    if not any(term.x for term in group):
        return _diagonal_gates(group, model)
    qubits = support(group)
    if qubits.bit_count() == 2 and all(term.weight == 2 for term in group):
        return _pair_gates(group)
    string = qubits & ~group[0].x
    for term in group:
        string &= term.z
    return _string_gates(group, string) if string else _x_mask_gates(group)


def group_cost(group: TermGroup, model: CostModel = CX_COST) -> Cost:
    """Return the cost of `group_gates`, without making the long ladder of a single term."""
    if len(group) > 1:
        return cost_of(group_gates(group, model))
    cx = 2 * (group[0].weight - 1)
    return Cost(1, cx, max(cx - 1, 0))


def rotation(term: Term) -> Gate:
    """Return the one gate for a term on one qubit, or for XX, YY or ZZ."""
    qubits = tuple(bits(term.support))
    name = "r" + "".join(map(term.axis, qubits)).lower()
    return Gate(name, qubits, (2 * term.coefficient,))


def ising_cost(num_qubits: int, pairs: int, model: CostModel) -> Cost:
    """Return the cost of ZZ rotations on `pairs` pairs among `num_qubits` qubits."""
    fan = (num_qubits - 1) * (num_qubits + 2) // 2
    return model.cheapest(Cost(pairs, 2 * pairs, pairs), Cost(pairs, fan, fan)) if pairs else Cost()


def _around(cliffords: list[Gate], gates: list[Gate]) -> list[Gate]:
    return [*cliffords, *gates, *inverse(cliffords)]


def _ladder(qubits: Sequence[int]) -> list[Gate]:
    return [Gate("cx", pair) for pair in pairwise(qubits)]


def _term_gates(term: Term) -> list[Gate]:
    qubits = list(bits(term.support))
    if len(qubits) <= 2 and len(set(map(term.axis, qubits))) == 1:
        return [rotation(term)]
    to_z = [Gate(TO_Z[term.axis(q)], (q,)) for q in bits(term.x)]
    core = Gate("rzz", (qubits[-2], qubits[-1]), (2 * term.coefficient,))
    return _around(to_z + _ladder(qubits[:-1]), [core])


def _pair_gates(group: TermGroup) -> list[Gate]:
    """Two or three commuting terms on one pair, with one CX for each."""
    a, b = bits(support(group))
    group = tuple(sorted(group, key=lambda term: "XZY".index(term.axis(a))))
    basis = _onto_x_and_z(group, a) + _onto_x_and_z(group, b)
    xx, zz, *yy = (2 * conjugate(term, basis).coefficient for term in group)
    return _around(basis, canonical_gates(a, b, xx, zz, *yy))


def _onto_x_and_z(group: TermGroup, qubit: int) -> list[Gate]:
    options = ([Gate(name, (qubit,)) for name in names] for names in _AXIS_PERMUTATIONS)
    return next(
        gates
        for gates in options
        if [conjugate(term, gates).axis(qubit) for term in group[:2]] == ["X", "Z"]
    )


def canonical_gates(a: int, b: int, xx: float, zz: float, yy: float | None = None) -> list[Gate]:
    """Return RXX(xx) RZZ(zz) with two CX, or RXX(xx) RZZ(zz) RYY(yy) with three."""
    gates = [Gate("cx", (a, b)), Gate("rx", (a,), (xx,)), Gate("rz", (b,), (zz,))]
    if yy is None:
        return [*gates, Gate("cx", (a, b))]
    # The closing CZ and CX multiply to one controlled -iY.
    return [
        *gates,
        Gate("cz", (a, b)),
        Gate("rx", (a,), (-yy,)),
        Gate("cy", (a, b)),
        Gate("sdg", (a,)),
    ]


def _string_gates(group: TermGroup, string: int) -> list[Gate]:
    """Collect a Z string that all terms share once, not once for each term."""
    qubits = list(bits(string))
    attach = Gate("cz", (qubits[-1], group[0].x.bit_length() - 1))
    rest = tuple(Term(x, z & ~string, coefficient) for x, z, coefficient in group)
    return _around([*_ladder(qubits), attach], group_gates(rest))


def _x_mask_gates(group: TermGroup) -> list[Gate]:
    """Move the shared X mask onto one qubit, which then visits every term's Z string."""
    qubits = list(bits(group[0].x))
    gather = [Gate("cx", pair) for pair in reversed(list(pairwise(qubits)))]
    terms = [conjugate(term, gather) for term in group]
    return _around(gather, _tour(terms, qubits[0], "cz"))


def _tour(terms: list[Term], pivot: int, gate: str) -> list[Gate]:
    """Rotate `pivot` for each term, toggling only the Z factors in which neighbours differ."""
    own = 1 << pivot
    gates: list[Gate] = []
    here = own
    for term in _by_proximity(terms, lambda term: term.z | own, own):
        gates += [Gate(gate, (q, pivot)) for q in bits(here ^ (term.z | own))]
        gates.append(rotation(Term(term.x, term.z & own, term.coefficient)))
        here = term.z | own
    return gates + [Gate(gate, (q, pivot)) for q in bits(here ^ own)]


def _by_proximity(terms: list[Term], place: Callable[[Term], int], here: int) -> list[Term]:
    waiting = sorted(terms, key=place)
    ordered = []
    while waiting:
        distances = [(place(term) ^ here).bit_count() for term in waiting[:_LONGEST_SEARCHED_TOUR]]
        ordered.append(waiting.pop(distances.index(min(distances))))
        here = place(ordered[-1])
    return ordered


def _diagonal_gates(group: TermGroup, model: CostModel) -> list[Gate]:
    gates = [rotation(term) for term in group if term.weight == 1]
    gates += _ising_gates([term for term in group if term.weight == 2], model)
    by_pivot: dict[int, list[Term]] = {}
    for term in group:
        if term.weight > 2:
            by_pivot.setdefault(term.z.bit_length() - 1, []).append(term)
    for pivot, terms in by_pivot.items():
        gates += _term_gates(terms[0]) if len(terms) == 1 else _tour(terms, pivot, "cx")
    return gates


def _ising_gates(terms: list[Term], model: CostModel) -> list[Gate]:
    qubits = list(bits(support(terms)))
    if ising_cost(len(qubits), len(terms), model).cx == 2 * len(terms):
        layers = edge_layers([term.z for term in terms])
        return [rotation(terms[index]) for layer in layers for index in layer]
    # A dense graph needs one CX for each pair: after round i, qubit j > i holds Z_i Z_j.
    angles = {term.z: 2 * term.coefficient for term in terms}
    gates = []
    for index, a in enumerate(qubits):
        for b in qubits[index + 1 :]:
            gates.append(Gate("cx", (a, b)))
            if (angle := angles.get(1 << a | 1 << b)) is not None:
                gates.append(Gate("rz", (b,), (angle,)))
    return gates + _ladder(qubits)
