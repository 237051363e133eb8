"""Layers of commuting Pauli terms."""

from collections.abc import Sequence

from pf_synth.splittings.colouring import commuting_layers, edge_layers, sweep_layers
from pf_synth.splittings.terms import Term, TermGroup, group_by_x_mask, support


def separate_diagonal(terms: Sequence[Term]) -> tuple[TermGroup, list[TermGroup]]:
    """Return the diagonal terms and the other groups. ZZ joins an XX or YY on its own pair."""
    groups = group_by_x_mask(term for term in terms if term.x)
    diagonal = {term.z: term for term in terms if not term.x}
    for index, group in enumerate(groups):
        if _is_bond(group) and group[0].x == support(group) and group[0].x in diagonal:
            groups[index] = (*group, diagonal.pop(group[0].x))
    return tuple(diagonal.values()), groups


def commuting_groups(groups: Sequence[TermGroup]) -> list[list[TermGroup]]:
    """Return few layers of groups that commute, each in an order that keeps its depth low."""
    coloured = [[groups[index] for index in layer] for layer in commuting_layers(groups)]
    if len(coloured) > 2 and _are_distinct_bonds(groups):
        layers = sweep_layers([support(group) for group in groups], [len(g) + 1 for g in groups])
        if len(layers) <= len(coloured):
            return [[groups[index] for index in layer] for layer in layers]
    return [brickwork(layer) for layer in coloured]


def brickwork(groups: Sequence[TermGroup]) -> list[TermGroup]:
    """Order commuting groups so that disjoint bonds follow each other and run side by side."""
    bonds: dict[int, list[TermGroup]] = {}
    for group in filter(_is_bond, groups):
        bonds.setdefault(support(group), []).append(group)
    masks = list(bonds)
    ordered = [group for layer in edge_layers(masks) for i in layer for group in bonds[masks[i]]]
    return ordered + [group for group in groups if not _is_bond(group)]


def _is_bond(group: TermGroup) -> bool:
    return support(group).bit_count() == 2 and all(term.weight == 2 for term in group)


def _are_distinct_bonds(groups: Sequence[TermGroup]) -> bool:
    return all(map(_is_bond, groups)) and len(set(map(support, groups))) == len(groups)
