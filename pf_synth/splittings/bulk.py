"""The fragments of a translation-invariant lattice model, whatever the lattice's size."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

Shift = tuple[int, ...]


class Bulk(NamedTuple):
    """A model that is the same at every site, as small tori can hold it.

    Attributes:
        layers: The fragments in order: None for V, or a hopping amplitude for each shift.
        parities: For each layer, the parity of the lower coordinate on its bonds, or None for all.
        repulsions: For each shift, between equal spins and then between opposite ones.
        potential: The energy of a lone electron on a site.
    """

    layers: Sequence[Mapping[Shift, complex] | None]
    parities: Sequence[int | None]
    repulsions: Sequence[Mapping[Shift, float]]
    potential: float
