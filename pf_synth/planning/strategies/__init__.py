"""The ways to make a circuit. Each is one module, and one row of `STRATEGIES`."""

from pf_synth.planning.strategies import (
    compressed,
    fitted,
    free_fermions,
    partly_random,
    product_formula,
)
from pf_synth.planning.strategies.strategy import Strategy

# Those of one role are asked in this order, and each sees the candidates found before it.
STRATEGIES: list[type[Strategy]] = [
    product_formula.ProductFormula,
    free_fermions.FreeFermions,
    compressed.Compressed,
    fitted.FittedAngles,
    partly_random.PartlyRandom,
]
