"""Finding the angles of a design."""

import logging
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pf_synth.accuracy import WorkBudget, margins
from pf_synth.fitting import fit_tuning as tuning
from pf_synth.fitting.brickwork import Brickwork, Design
from pf_synth.fitting.fitted import Fit, FittedStep
from pf_synth.fitting.on_patches import PatchResiduals
from pf_synth.fitting.on_states import StateResiduals
from pf_synth.fitting.patch import Mapper, strings_reached, surroundings
from pf_synth.fitting.solver import Iterate, descend
from pf_synth.fitting.target import OutOfReachError, Target

_log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    """A `fit`, and the `error` that it saw: the root mean square for one qubit and one step."""

    fit: Fit
    error: float


class Fitter(NamedTuple):
    """Fits designs to a target over some time. Fits on states are charged to the `budget`."""

    target: Target
    time: float
    seed: int
    mapper: Mapper
    budget: WorkBudget

    def on(self, target: Target) -> "Fitter":
        return self._replace(target=target)

    def start(self, design: Design) -> Fit:
        """Return gates of the design's kind, at angles that are not special."""
        brickwork = Brickwork(self.target.lattice, design)
        step = brickwork.step(np.random.default_rng(0).uniform(0.1, 0.3, brickwork.size), 0.0)
        return Fit(self.time / design.reps, [step] * self._distinct_steps(design))

    def fit(self, design: Design, enough: float = 0.0) -> Outcome:
        """Fit a design, until its error stalls or is small `enough`.

        Raises:
            OutOfReachError: If its step is too long.
        """
        brickwork, step = Brickwork(self.target.lattice, design), self.time / design.reps
        small = self.target.lattice.num_qubits <= tuning.STATE_QUBITS
        found = [
            (self._on_states if small else self._on_patches)(brickwork, step, index, enough)
            for index in range(self._distinct_steps(design))
        ]
        return Outcome(Fit(step, [own for own, _ in found]), np.mean([e for _, e in found]).item())

    def can_resolve(self, design: Design, error: float) -> bool:
        """Say whether patches that see an error of this size are affordable."""
        lattice, step = self.target.lattice, self.time / design.reps
        if lattice.num_qubits <= tuning.STATE_QUBITS:
            return True
        most = tuning.PLANNED_STRINGS / len(set(lattice.classes)) / self._distinct_steps(design)
        most = int(np.clip(most, *tuning.PLANNED_PER_PATCH))
        part = self.target.sample
        brickwork = Brickwork(part.lattice, design)
        circuit = brickwork.rotations(brickwork.start(part.history(step, 0, design.layers)))
        rough = part.rough(step, 0)
        (near,) = surroundings(
            part.lattice, [part.lattice.busiest], circuit, brickwork.middle, rough, rough
        )
        return len(strings_reached(near, tuning.THRESHOLD_SHARE * error, most)) < most

    def _distinct_steps(self, design: Design) -> int:
        return design.reps if self.target.driven else 1

    def _on_states(
        self, brickwork: Brickwork, step: float, index: int, enough: float
    ) -> tuple[FittedStep, float]:
        target, scale = self.target, math.sqrt(self.target.lattice.num_qubits)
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
        target, size = self.target, self.target.lattice.num_qubits
        start = brickwork.start(target.history(step, index, brickwork.design.layers))
        best, error, enough = Iterate(start, math.inf), math.inf, max(enough, margins.MIN_ERROR)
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
