"""The ways to make a circuit. Each is one module, and one row of `STRATEGIES`."""

from pf_synth.planning.strategies import (
    compressed,
    fitted,
    free_fermions,
    multi_product,
    partly_random,
    product_formula,
    same_step,
)
from pf_synth.planning.strategies.strategy import Strategy

# Those of one role are asked in this order, and each sees the candidates found before it.
STRATEGIES: list[type[Strategy]] = [
    product_formula.ProductFormula,
    free_fermions.FreeFermions,
    compressed.Compressed,
    same_step.SameStep,
    fitted.FittedAngles,
    multi_product.MultiProductFormula,
    partly_random.PartlyRandom,
]
