"""Suzuki's two fractal families, which reach any even order."""

from decimal import Context, Decimal, localcontext
from functools import cache

from pf_synth.formulae.weights import sweeps_from_s2

MAX_FRACTAL_ORDER = 16
CITATIONS = {
    1: "M. Suzuki, Phys. Lett. A 146, 319 (1990), triple jump",
    2: "M. Suzuki, J. Math. Phys. 32, 400 (1991), five-fold recursion",
}


@cache
def fractal_sweeps(order: int, copies: int) -> tuple[Decimal, ...]:
    """Return the sweeps that put `copies` outer steps on each side of one backward step."""
    stages = [Decimal(1)]
    with localcontext(Context(prec=60)):
        for reached in range(4, order + 1, 2):
            outer = 1 / (2 * copies - (2 * copies) ** (1 / Decimal(reached - 1)))
            scales = [outer] * copies + [1 - 2 * copies * outer] + [outer] * copies
            stages = [scale * stage for scale in scales for stage in stages]
    return tuple(sweeps_from_s2(stages))


def fractal_order(sweeps: tuple[Decimal, ...]) -> int | None:
    """Return the order of the fractal with exactly these sweeps, if there is one."""
    for order in range(4, MAX_FRACTAL_ORDER + 1, 2):
        for copies in CITATIONS:
            length = 2 * (2 * copies + 1) ** (order // 2 - 1)
            if len(sweeps) == length and sweeps == fractal_sweeps(order, copies):
                return order
    return None
