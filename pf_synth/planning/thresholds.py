r"""Choosing the order from error constants, after Morales et al. (arXiv:2210.15817).

A formula of order k with M stages shifts eigenphases by $\zeta d^{k+1}$ in a step d. A time T with
an error eps then takes $M (\zeta T / \epsilon)^{1/k} T$ stages. All values here are estimates for
typical Hamiltonians; `evolve` and `phase_estimation` look at the Hamiltonian itself.

A threshold is a ratio of cost measures to the power 12, 24 or 40, so only its order of magnitude is
firm. Counts use the leading error alone, and are too low where steps are long. Those of phase
estimation keep the paper's convention, in which the Trotter error and the root-mean-square
resolution are each the whole precision. `phase_estimation` at 95% takes about three times as long.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from pf_synth import formulae
from pf_synth.accuracy.patches.clusters import fermionic_norms
from pf_synth.formulae import Formula, FormulaLike, stored_constants, typical_eigenvalue_error
from pf_synth.formulae.constants import error_constants, fermionic_constants
from pf_synth.hamiltonians import FermionicHamiltonian, as_hamiltonian
from pf_synth.support.checks import integer, one_of, positive
from pf_synth.support.errors import InputError

_MODELS = ("asymptotic", "finite-step", "fermionic")
_STEPS_PER_STAGE = np.geomspace(1e-4, 0.5, 600)


def cost_measure(formula: FormulaLike, *, constant: float | None = None) -> float:
    r"""Return $M \zeta^{1/k}$. Within one order, long evolutions cost in proportion to it.

    $M$ is the number of stages, $k$ the order, and $\zeta d^{k+1}$ the shift of an eigenphase in a
    step $d$.

    Args:
        formula: A name from `formulas()`, a formula file or a `Formula`.
        constant: Its error constant. The default is zeta, measured on random pairs of norm 1.

    References:
        Morales, Costa, Pantaleoni, Burgarth, Sanders and Berry, arXiv:2210.15817.
    """
    chosen = formulae.formula(formula)
    constant = _zeta(chosen) if constant is None else positive("constant", constant)
    return chosen.stages * constant ** (1 / chosen.order)


def threshold(
    lower: FormulaLike,
    higher: FormulaLike,
    *,
    model: str = "asymptotic",
    constants: tuple[float, float] | None = None,
) -> float:
    r"""Return the time over error, T / eps, beyond which the formula of higher order is cheaper.

    A formula of order k with M stages takes $M (\zeta T / \epsilon)^{1/k} T$ stages in all, and the
    threshold is where the two take equally many. For phase estimation, it is for one over the
    precision.

    Args:
        lower: The formula of lower order.
        higher: The formula of higher order.
        model: "asymptotic" compares the leading errors on two fragments of norm 1. "finite-step"
            compares their whole error curves, as long steps require. "fermionic" compares the
            leading errors on T + V, and its threshold is for `FermionicModel.difficulty`.
        constants: The two constants, zeta or for "fermionic" omega, in place of measured ones.

    Raises:
        ValueError: If `lower` does not have the lower order.

    References:
        Morales, Costa, Pantaleoni, Burgarth, Sanders and Berry, arXiv:2210.15817.
    """
    pair = formulae.formula(lower), formulae.formula(higher)
    if pair[0].order >= pair[1].order:
        raise InputError(
            f"lower must have the lower order, but {pair[0].name} has {pair[0].order} and "
            f"{pair[1].name} has {pair[1].order}; within one order, compare their cost_measure"
        )
    if one_of("model", model, _MODELS) == "finite-step":
        if constants is not None:
            raise InputError("the model 'finite-step' uses error curves; leave constants out")
        return _finite_step_threshold(*pair)
    if constants is None:
        constant = _omega if model == "fermionic" else _zeta
        constants = constant(pair[0]), constant(pair[1])
    elif np.shape(constants) != (2,):
        raise InputError(f"constants must be two numbers, one for each formula, not {constants!r}")
    first, second = (cost_measure(f, constant=c) for f, c in zip(pair, constants, strict=True))
    return (second / first) ** (1 / (1 / pair[0].order - 1 / pair[1].order))


@dataclass(frozen=True)
class FermionicModel:
    r"""The error model for $H = \sum \tau_{pq} a^\dagger_p a_q + \sum \nu_{pq} n_p n_q$, as T + V.

    For $\eta$ electrons, $\zeta = \omega (\tau + \nu)^{k-1} \tau \nu \eta$. The constant $\omega$
    is measured on small random Hamiltonians of this form.

    Attributes:
        kinetic: The norm tau: the largest sum of |tau| along a row.
        potential: The norm nu: the largest sum of `electrons` entries of |nu| in one row.
        electrons: The number eta.

    References:
        Morales, Costa, Pantaleoni, Burgarth, Sanders and Berry, arXiv:2210.15817.
    """

    kinetic: float
    potential: float
    electrons: int

    def __post_init__(self) -> None:
        positive("kinetic", self.kinetic)
        positive("potential", self.potential)
        integer("electrons", self.electrons)

    @classmethod
    def plane_waves(cls, electrons: int, orbitals: int, volume: float) -> Self:
        """Return the model of electrons in a box, with the norms that Morales et al. use.

        Args:
            electrons: How many there are.
            orbitals: The number of plane waves.
            volume: The volume of the box in cubic bohr. Energies are then in hartree.
        """
        density = integer("orbitals", orbitals) / positive("volume", volume)
        if integer("electrons", electrons) > 2 * orbitals:
            raise InputError(f"{electrons} electrons do not fit in {orbitals} orbitals")
        potential = (math.pi * (0.75 * electrons) ** 2 * density) ** (1 / 3)
        return cls(1.5 * math.pi**2 * density ** (2 / 3), potential, electrons)

    @classmethod
    def from_hamiltonian(cls, hamiltonian: Any, *, electrons: int | None = None) -> Self:
        """Return the model of an operator, at half filling unless its electrons are known.

        Args:
            hamiltonian: A fermionic operator with a diagonal interaction.
            electrons: Their number, in place of the operator's own.
        """
        h = as_hamiltonian(hamiltonian, electrons=electrons)
        if not isinstance(h, FermionicHamiltonian) or h.coulomb is None:
            raise InputError(f"hamiltonian must be fermionic with a diagonal interaction, not {h}")
        return cls(*fermionic_norms(h))

    def difficulty(self, *, error: float, time: float = 1.0) -> float:
        """Return tau nu eta / (tau + nu) x T / eps, which fermionic thresholds are for.

        Args:
            error: The error eps; for phase estimation, the precision.
            time: The time T. For phase estimation, leave it out.
        """
        weight = self.kinetic * self.potential * self.electrons / (self.kinetic + self.potential)
        return weight * positive("time", time) / positive("error", error)

    def exponentials(
        self, formula: FormulaLike, *, time: float, error: float, constant: float | None = None
    ) -> int:
        """Estimate the exponentials of T and of V in an evolution, from the leading error alone.

        Args:
            formula: A name from `formulas()`, a formula file or a `Formula`.
            time: The time of the evolution.
            error: The error allowed in its eigenphases.
            constant: The formula's omega, in place of the measured one.
        """
        chosen = formulae.formula(formula)
        omega = _omega(chosen) if constant is None else positive("constant", constant)
        rate = (omega * self.difficulty(error=error, time=time)) ** (1 / chosen.order)
        reps = math.ceil(rate * (self.kinetic + self.potential) * time)
        return 2 * (reps * chosen.stages + 2 * chosen.processor_stages) + 1

    def phase_estimation_exponentials(
        self, formula: FormulaLike, *, precision: float, constant: float | None = None
    ) -> int:
        """Estimate them for phase estimation, in the convention of Morales et al.

        The Trotter error and the root-mean-square error of the register are each `precision`.

        Args:
            formula: A name from `formulas()`, a formula file or a `Formula`.
            precision: The error of the energy.
            constant: The formula's omega, in place of the measured one.
        """
        time = math.pi / (2 * positive("precision", precision))
        return self.exponentials(formula, time=time, error=math.pi / 2, constant=constant)


def _finite_step_threshold(lower: Formula, higher: Formula) -> float:
    """At equal cost, steps are in proportion to the stages. Find where the errors first cross."""
    low, high = (
        np.log([typical_eigenvalue_error(f, x * f.stages) for x in _STEPS_PER_STAGE.tolist()])
        for f in (lower, higher)
    )
    # Past the step at which its phases are scrambled, a curve levels off and means nothing.
    useful = np.exp(low) * _STEPS_PER_STAGE * lower.stages < 0.1
    crossed = int(np.argmax((high >= low) | ~useful))
    if not crossed:  # they cross at steps so short that the leading errors decide
        return threshold(lower, higher)
    around = slice(crossed - 1, crossed + 1)
    return float(np.exp(-np.interp(0, (high - low)[around], low[around])))


@lru_cache(maxsize=256)
def _zeta(formula: Formula) -> float:
    stored = stored_constants(formula)
    return stored[1] if stored else error_constants(formula)[0].zeta


@lru_cache(maxsize=256)
def _omega(formula: Formula) -> float:
    return fermionic_constants(formula)[0]
