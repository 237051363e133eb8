"""Product formulas: their one representation, the catalogue, and their order."""

from pf_synth.formulae.catalogue import FormulaLike, formula, formulas
from pf_synth.formulae.definition import Formula

__all__ = ["Formula", "FormulaLike", "formula", "formulas"]
