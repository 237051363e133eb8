"""The arguments of `phase_estimation`, checked, and the prices that follow from them."""

import math
from copy import copy
from functools import cache, partial
from typing import Any, Self

from pf_synth import formulae
from pf_synth.circuits import GateSequence
from pf_synth.circuits.sampling import read_randomized
from pf_synth.fault_tolerant import SYNTHESES, Lowering, SynthesisLowering, SynthesisModel
from pf_synth.fault_tolerant.gradient_lowering import NOMINAL_BITS, into_gradient
from pf_synth.formulae import Formula, FormulaLike
from pf_synth.hamiltonians import Hamiltonian, Level
from pf_synth.hamiltonians.limits import MAX_QUBITS
from pf_synth.phase.estimation import PhaseEstimation, catalysed, with_gradient
from pf_synth.phase.shares import LEAST_OVERLAP, LEAST_WEIGHT
from pf_synth.phase.target import Target, read_target, solve
from pf_synth.phase.windows import Window, read_window
from pf_synth.planning import tuning
from pf_synth.planning.options import splitting_with
from pf_synth.splittings import CostModel, Splitting
from pf_synth.splittings.compressed.factorization import Factorization
from pf_synth.splittings.compressed.files import read_factorization
from pf_synth.splittings.costs import GATE_COUNTS, T_GATES
from pf_synth.support import margins
from pf_synth.support.advice import warn
from pf_synth.support.checks import finite, integer, one_of, positive
from pf_synth.support.errors import InputError, LimitError

ORBITALS = ("given", "localized", "auto")
_CONFIDENCES = (0.5, 0.9999)  # for which the register's tails are tabulated


class PhaseRequest:
    """What a user asks for, checked as far as it can be without the Hamiltonian.

    Attributes:
        confidence: None means a root mean square.
        latest_fit: The compression that one readout has found, for another to start from.
        only_formula: The formula to use, or None if all compete.
        seeks_level: Whether the calculation's level, or the ground level, is sought in any case.
        only_step: Its step, if that is fixed as well.
        longest_step: The most that a coherent run's step may be.
        determinants: How many of a long state's are prepared, if that is fixed.
        lowered: Gives a splitting's gates under the cost `model`, with its rotations synthesised.
    """

    def __init__(
        self,
        precision: float,
        *,
        state: Any,
        confidence: float | str,
        window: tuple[float, float] | None,
        formula: FormulaLike | None,
        splitting: str,
        minimize: str,
        synthesis: str,
        ancillas: int,
        bound: bool,
        orbitals: str,
        randomized: Any,
        overlap: float | None,
        seed: int | None = None,
        factorization: Any = None,
        level: Level | None = None,
    ) -> None:
        self.precision = positive("precision", precision)
        self.confidence = _read_confidence(confidence)
        self.synthesis = SYNTHESES[one_of("synthesis", synthesis, SYNTHESES)]
        if not isinstance(bound, bool):
            raise TypeError(f"bound must be True or False, not {bound!r:.80}")
        self.bound = bound
        self.state = state
        self.splitting = splitting_with(factorization, splitting)
        self.factorization = None if factorization is None else read_factorization(factorization)
        if bound and self.splitting == "compressed":
            raise InputError("no bound covers the splitting 'compressed'; leave one of them out")
        self.seed = 0 if seed is None else integer("seed", seed, minimum=0)
        self.is_seeded = seed is not None
        self.latest_fit: Factorization | None = None
        self.window = None if window is None else read_window(window)
        self.only_formula = None if formula is None else formulae.formula(formula)
        self.model = _read_model(minimize, ancillas, self.synthesis)
        self.lowered = cache(partial(SynthesisLowering, model=self.model))
        self._added = cache(partial(into_gradient, ancillas=self.model.ancillas, bits=NOMINAL_BITS))
        self.orbitals = one_of("orbitals", orbitals, ORBITALS)
        self.randomized = read_randomized(randomized)
        if self.splitting == "compressed" and isinstance(self.randomized, float):
            raise InputError(
                "the splitting 'compressed' samples no terms, so it takes no cut; randomized="
                "'always' gives it the robust readout"
            )
        self.overlap = _read_overlap(overlap, self.randomized)
        self.level = None if level is None else read_level("level", level)
        self.seeks_level = False
        self.only_step: float | None = None
        self.longest_step = math.inf
        self.determinants: int | None = None
        self._solver = cache(solve)
        self._targets: dict[Hamiltonian, Target] = {}

    @property
    def formulas(self) -> list[Formula]:
        """Those that may compete."""
        if self.only_formula:
            return [self.only_formula]
        return list(
            map(formulae.formula, tuning.BOUNDED_FORMULAS) if self.bound else formulae.formulas()
        )

    def changed(self, **attributes: Any) -> Self:
        """Return a request with some other attributes. Levels that were solved for are shared."""
        other = copy(self)
        vars(other).update(attributes, _targets={})
        return other

    def target(self, h: Hamiltonian) -> Target:
        """Return the input and the level in a Hamiltonian's orbitals, which all readouts share."""
        if h not in self._targets:
            self._targets[h] = read_target(
                h,
                self.state,
                self.level,
                overlap=self.overlap,
                is_sought=self.seeks_level,
                determinants=self.determinants,
                solver=self._solver,
            )
        return self._targets[h]

    def check_precision(self, window: Window) -> None:
        """Refuse a precision that angles in double precision cannot honour."""
        low, high = window.low, window.high
        floor = margins.MIN_ERROR * max(abs(low), abs(high))
        if self.precision < floor:
            raise LimitError(
                f"precision must be at least {floor:.2g} for energies from {low:.3g} to {high:.3g}"
                f", not {self.precision:g}: angles in double precision are no more accurate"
            )

    def step_price(self, splitting: Splitting, formula: Formula) -> float:
        """Return what one more controlled step costs."""
        one, two = (GateSequence.from_formula(splitting, formula, 1.0, n).core for n in (1, 2))
        return min(
            self.typical_price(own, two) - self.typical_price(own, one)
            for own in self.lowerings(splitting)
        )

    def lowerings(self, splitting: Splitting) -> list[Lowering]:
        """Return those to price a splitting by. A phase gradient has a nominal size."""
        added = self._added(splitting)
        return [self.lowered(splitting), *([added] if added else [])]

    def typical_price(self, lowering: Lowering, sequence: GateSequence) -> float:
        """Return what a controlled sequence costs."""
        return self.model.price(lowering.typical_counts(sequence, backward=sequence.reversible))

    def finished(self, plan: PhaseEstimation) -> PhaseEstimation:
        """Return a plan as it is, or with a phase gradient or catalysts if that is cheaper."""
        others = with_gradient(plan, self.model.ancillas), catalysed(plan, self.model)
        return min([plan, *filter(None, others)], key=self.price)

    def price(self, plan: PhaseEstimation) -> float:
        """Return that of all runs if a level is named and they are known, and else that of one."""
        runs = plan.runs if plan.level else None
        if runs is None and plan.level and plan.needed_overlap:
            return math.inf
        return (runs or 1) * self.model.price(plan.counts, synthesized=True)


def read_level(name: str, level: Any) -> Level:
    if not isinstance(level, Level):
        raise TypeError(f"{name} must be a Level, such as Level(multiplicity=3), not {level!r:.80}")
    return level


def _read_confidence(confidence: Any) -> float | None:
    if isinstance(confidence, str):
        if confidence != "rms":
            raise InputError(f"confidence must be a probability or 'rms', not {confidence!r:.80}")
        return None
    if not _CONFIDENCES[0] <= finite("confidence", confidence) <= _CONFIDENCES[1]:
        raise InputError(f"confidence must be between 0.5 and 0.9999, not {confidence}")
    return float(confidence)


def _read_overlap(overlap: Any, randomized: Any) -> float | None:
    if overlap is None:
        return None
    if not 0 < finite("overlap", overlap) <= 1:
        raise InputError(f"overlap must be above 0 and at most 1, not {overlap}: it is a weight")
    if overlap < LEAST_WEIGHT:
        raise LimitError(
            f"an overlap of {overlap:g} is under the limit of {LEAST_WEIGHT:g}, where a "
            "weight cannot be told from rounding; give a better state"
        )
    if overlap < LEAST_OVERLAP and not isinstance(randomized, bool):
        raise InputError(
            f"overlap must be between {LEAST_OVERLAP} and 1 for a robust readout, not {overlap}: "
            "with less it can take a wrong branch; leave randomized out"
        )
    return float(overlap)


def _read_model(minimize: str, ancillas: Any, synthesis: SynthesisModel) -> CostModel:
    model = CostModel.named(minimize, (*GATE_COUNTS, T_GATES))
    ancillas = min(integer("ancillas", ancillas, minimum=0), MAX_QUBITS)
    if model.count in ("rotations", T_GATES):
        return CostModel("rotations", synthesis.typical_t_gates, ancillas)
    if ancillas:
        warn("ancillas save only T gates, so they have no effect here")
    return model
