"""Layers of commuting Pauli terms."""

from collections.abc import Sequence

from pf_synth.splittings.colouring import commuting_layers, edge_layers, sweep_layers
from pf_synth.splittings.terms import Piece, Term, flip_pieces, support


def separate_diagonal(terms: Sequence[Term]) -> tuple[Piece, list[Piece]]:
    """Return the diagonal terms and the other pieces. ZZ joins an XX or YY on its own pair."""
    pieces = flip_pieces(term for term in terms if term.x)
    diagonal = {term.z: term for term in terms if not term.x}
    for index, piece in enumerate(pieces):
        if _is_bond(piece) and piece[0].x == support(piece) and piece[0].x in diagonal:
            pieces[index] = (*piece, diagonal.pop(piece[0].x))
    return tuple(diagonal.values()), pieces


def commuting_groups(pieces: Sequence[Piece]) -> list[list[Piece]]:
    """Return few groups of pieces that commute, each in an order that keeps its depth low."""
    groups = [[pieces[index] for index in layer] for layer in commuting_layers(pieces)]
    if len(groups) > 2 and _are_distinct_bonds(pieces):
        layers = sweep_layers([support(piece) for piece in pieces], [len(p) + 1 for p in pieces])
        if len(layers) <= len(groups):
            return [[pieces[index] for index in layer] for layer in layers]
    return [brickwork(group) for group in groups]


def brickwork(pieces: Sequence[Piece]) -> list[Piece]:
    """Order commuting pieces so that disjoint bonds follow each other and run side by side."""
    bonds: dict[int, list[Piece]] = {}
    for piece in filter(_is_bond, pieces):
        bonds.setdefault(support(piece), []).append(piece)
    masks = list(bonds)
    ordered = [piece for layer in edge_layers(masks) for i in layer for piece in bonds[masks[i]]]
    return ordered + [piece for piece in pieces if not _is_bond(piece)]


def _is_bond(piece: Piece) -> bool:
    return support(piece).bit_count() == 2 and all(term.weight == 2 for term in piece)


def _are_distinct_bonds(pieces: Sequence[Piece]) -> bool:
    return all(map(_is_bond, pieces)) and len(set(map(support, pieces))) == len(pieces)
