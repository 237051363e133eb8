"""Finding the angles of a design."""

import logging
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pf_synth.fitting import fit_tuning as tuning
from pf_synth.fitting.brickwork import Brickwork, Design
from pf_synth.fitting.descent import Iterate, descend
from pf_synth.fitting.fitted import Fit, FittedStep
from pf_synth.fitting.on_patches import PatchResiduals
from pf_synth.fitting.on_states import StateResiduals
from pf_synth.fitting.patch import strings_reached, surroundings
from pf_synth.fitting.target import OutOfReachError, Target
from pf_synth.support import margins
from pf_synth.support.work import Mapper, WorkBudget

_log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    """A `fit`, and the `error` that it saw: the root mean square for one qubit and one step."""

    fit: Fit
    error: float


class Fitter(NamedTuple):
    """Fits designs to a target over some time.

    Attributes:
        budget: What fits on states are charged to.
        free: The letters, or 0, along which all qubits start and are observed.
    """

    target: Target
    time: float
    seed: int
    mapper: Mapper
    budget: WorkBudget
    free: tuple[int, int] = (0, 0)

    def on(self, target: Target) -> "Fitter":
        return self._replace(target=target)

    def start(self, design: Design) -> Fit:
        """Return gates of the design's kind, at angles that are not special."""
        rng = np.random.default_rng(0)
        lattice = self.target.lattice
        brickworks = (Brickwork(lattice, design, free) for _, free in self._steps(design))
        steps = [own.step(rng.uniform(0.1, 0.3, own.size), 0.0) for own in brickworks]
        return Fit(self.time / design.reps, steps)

    def fit(self, design: Design, enough: float = 0.0) -> Outcome:
        """Fit a design, until its error stalls or is small `enough`.

        Raises:
            OutOfReachError: If its step is too long.
        """
        lattice = self.target.lattice
        step = self.time / design.reps
        kinds = self._steps(design)
        method = self._on_states if lattice.num_qubits <= tuning.STATE_QUBITS else self._on_patches
        found = {
            (index, free): method(Brickwork(lattice, design, free), step, index, enough)
            for index, free in dict.fromkeys(kinds)
        }
        steps, errors = zip(*(found[kind] for kind in kinds), strict=True)
        return Outcome(Fit(step, steps), float(np.mean(errors)))

    def can_resolve(self, design: Design, error: float) -> bool:
        """Say whether patches that see an error of this size are affordable."""
        lattice = self.target.lattice
        if lattice.num_qubits <= tuning.STATE_QUBITS:
            return True
        most = tuning.PLANNED_STRINGS / len(set(lattice.classes)) / len(set(self._steps(design)))
        most = int(np.clip(most, *tuning.PLANNED_PER_PATCH))
        part = self.target.sample
        step = self.time / design.reps
        brickwork = Brickwork(part.lattice, design)
        circuit = brickwork.rotations(brickwork.start(part.history(step, 0, design.layers)))
        rough = part.rough(step, 0)
        (near,) = surroundings(
            part.lattice, [part.lattice.busiest], circuit, brickwork.middle, rough, rough
        )
        return len(strings_reached(near, tuning.THRESHOLD_SHARE * error, most)) < most

    def _steps(self, design: Design) -> list[tuple[int, tuple[int, int]]]:
        """Return for each step of a fit which one of a drive it is, and its free letters."""
        driven = self.target.driven
        start, end = self.free
        has_free_gates = (start or end) and not design.processor and design.reps <= tuning.FREE_REPS
        if not (driven or has_free_gates):
            return [(0, (0, 0))]
        last = design.reps - 1
        return [
            (k if driven else 0, (start if k == 0 else 0, end if k == last else 0))
            for k in range(design.reps)
        ]

    def _on_states(
        self, brickwork: Brickwork, step: float, index: int, enough: float
    ) -> tuple[FittedStep, float]:
        target = self.target
        scale = math.sqrt(target.lattice.num_qubits)
        exact = target.exact(step, index, tuning.THRESHOLD_SHARE * enough)
        residuals = StateResiduals(brickwork, exact, self.seed)
        start = brickwork.start(target.history(step, index, brickwork.design.layers))
        for best in descend(residuals, Iterate(start, math.inf)):
            self.budget.spend(residuals.work)
            if best.error / scale <= enough:
                break
        error = best.error / scale
        return brickwork.step(best.angles, tuning.THRESHOLD_SHARE * error), error

    def _on_patches(
        self, brickwork: Brickwork, step: float, index: int, enough: float
    ) -> tuple[FittedStep, float]:
        """Descend in stages, each on more strings than the last."""
        target = self.target
        size = target.lattice.num_qubits
        start = brickwork.start(target.history(step, index, brickwork.design.layers))
        enough = max(enough, margins.MIN_ERROR)
        error = math.inf
        best = Iterate(start, error)
        threshold = seen = tuning.FIRST_THRESHOLD
        with suppress(OutOfReachError):
            while error > enough:
                formulas = target.exact(step, index, threshold), target.rough(step, index)
                residuals = PatchResiduals(brickwork, best.angles, formulas, threshold, self.mapper)
                for best in descend(residuals, best):  # noqa: B020  (each stage resumes the last)
                    error, seen = best.error / math.sqrt(size), threshold
                    _log.info("Fitting %s on %d qubits: %.1e", brickwork.design, size, error)
                    if error < max(tuning.NOISY * threshold, enough):
                        break
                if error > tuning.RESOLVED * threshold:
                    break
                threshold = tuning.THRESHOLD_SHARE * max(error, threshold)
                del residuals  # before the next ones take their memory
        if error == math.inf or np.abs(best.angles - start).max() > margins.FITTED_DRIFT:
            raise OutOfReachError
        return brickwork.step(best.angles, seen), error
