"""What a coherent readout knows before any formula is tried: windows, runs, and the error's metric.

It serves one level, or the two of a gap, which share a register.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pf_synth.accuracy import EnergyMetric, ErrorEstimator, GapMetric
from pf_synth.circuits import Accuracy, GateSequence
from pf_synth.formulae import Formula
from pf_synth.phase import shares
from pf_synth.phase.arguments import PhaseRequest
from pf_synth.phase.coherent.estimation import CoherentEstimation, GapShare
from pf_synth.phase.coherent.readout import CoherentReadout, Failures, Register
from pf_synth.phase.coherent.runs import Runs, Sampling, cheapest_failures
from pf_synth.phase.estimation import Choice, PhaseEstimation
from pf_synth.phase.target import Target
from pf_synth.phase.windows import Window, check_window, derive_window, level_window
from pf_synth.simulation.energy_errors import GapSimulator


class CoherentSetting:
    """The `targets` of a request. For two, its precision is half of their gap's.

    Attributes:
        readout: With the least period, and with what one run may risk.
        doubt: The width of the range in which a level is known to lie.
    """

    def __init__(self, targets: Sequence[Target], request: PhaseRequest) -> None:
        self.targets, self._request = targets, request
        self._windows, doubts, periods = zip(
            *(_window(own, request) for own in targets), strict=True
        )
        for window in self._windows:
            request.check_precision(window)
        self.doubt = max(doubts)
        self._samplings = {
            own: Sampling(own.sought, window, max(periods), request.precision)
            for own, window in zip(targets, self._windows, strict=True)
            if own.sought and own.needed
        }
        # The levels' runs are independent, and all must succeed.
        self._confidence = (request.confidence or shares.RMS_CONFIDENCE) ** (1 / len(targets))
        self.readout = self._readout(max(periods))

    def metric(self, farthest: float = math.inf) -> EnergyMetric:
        first, *others = self.targets
        if not others:
            return first.metric(self.readout.leak, bound=self._request.bound, farthest=farthest)
        levels = [level for own in self.targets for level in own.levels or ()]
        system = first.system.with_inputs(np.union1d(first.system.seeds, others[0].system.seeds))
        return GapMetric(system, levels, self.readout.leak, farthest=farthest)

    def plans(
        self,
        readout: CoherentReadout,
        formula: Formula,
        step: GateSequence,
        trotter: Accuracy,
        orbitals: str,
        estimator: ErrorEstimator | None = None,
    ) -> list[PhaseEstimation]:
        """Return a plan for each target. An exact splitting has no `estimator`."""
        register = readout.register(step.step, trotter.value)
        assert register is not None
        alone, in_gap = readout, None
        if len(self.targets) > 1:
            simulator = getattr(estimator, "simulator", None)
            shift = simulator.common_shift(step) if isinstance(simulator, GapSimulator) else 0.0
            in_gap = GapShare(shift, trotter, readout.resolution(register))
            alone = _alone(readout, register, in_gap)
            method = f"{trotter.method}, plus that shift" if shift else trotter.method
            trotter = replace(trotter, value=trotter.value + abs(shift), method=method)
        plans = []
        for target, window in zip(self.targets, self._windows, strict=True):
            covered = replace(trotter, covers=target.name) if in_gap else trotter
            plan = CoherentEstimation(
                target.hamiltonian,
                window,
                alone,
                target.given,
                Choice(self._request.lowered(step.splitting), formula, covered),
                register,
                target.spectrum and target.spectrum._replace(levels=[]),  # it needs no vectors
                self._runs(target, readout),
                in_gap,
                orbitals=orbitals,
                _named=target.sought,
            )
            plans.append(self._request.finished(plan))
        return plans

    def _runs(self, target: Target, readout: CoherentReadout) -> Runs | None:
        if target not in self._samplings:
            return None
        sampling, confidence = self._samplings[target], self._confidence
        if readout.of_difference and readout.failures:  # one run each, which share their tails
            confidence = sampling.weight * (1 - sum(readout.failures))
        return sampling.runs(confidence, readout.failures)

    def _readout(self, period: float) -> CoherentReadout:
        request, is_gap = self._request, len(self.targets) > 1
        plain = CoherentReadout(request.precision, request.confidence, period, request.synthesis)
        if request.confidence is None:
            return replace(plain, of_difference=is_gap)
        failures = Failures.at(self._confidence)
        if self._samplings:
            failures = cheapest_failures(list(self._samplings.values()), self._confidence)
        options = [replace(plain, failures=failures)]
        both = math.prod(own.needed or 0.0 for own in self.targets)
        if is_gap and both > request.confidence:
            tail, leak, once = Failures.at(request.confidence / both)
            shared = Failures(tail, leak / 2, once / 2)
            options.append(replace(plain, failures=shared, of_difference=True))
        return min(options, key=self._time)

    def _time(self, readout: CoherentReadout) -> float:
        """Return how long all runs evolve, up to a factor."""
        runs = [self._runs(own, readout) for own in self._samplings]
        return readout.limiting_bins * (sum(own.number if own else math.inf for own in runs) or 1)


def _alone(readout: CoherentReadout, register: Register, share: GapShare) -> CoherentReadout:
    """Return the readout of one of a gap's levels, with the precision that it has on its own."""
    confidence = 1 - sum(readout.failures) if readout.failures else None
    alone = replace(readout, confidence=confidence, of_difference=False)
    more = alone.resolution(register) - share.resolution + abs(share.shift)
    return replace(alone, precision=readout.precision + more)


def _window(target: Target, request: PhaseRequest) -> tuple[Window, float, float]:
    """Return the window, the width in which the level may lie, and the least period."""
    h, given, weight, precision = target.hamiltonian, target.given, target.needed, request.precision
    if given.assumed and weight in (None, 1):
        window, doubt = level_window(request.window, h, target.energy, precision, target.name)
        margins = 2 * shares.GROUND_REACH * precision
        if request.confidence is None:
            margins *= max(doubt / margins, 1) ** shares.MARGIN_POWER
        return window, doubt, doubt + margins
    if request.window is None:
        window = derive_window(h, given, target.spectrum, weight or 1.0)
        if target.sought and target.energy is not None:
            low, high = min(window.low, target.energy), max(window.high, target.energy)
            window = replace(window, low=low, high=high)
    elif given.assumed:
        window, _ = level_window(request.window, h, target.energy, precision, target.name)
        window = replace(window, method="given, and assumed to hold the input's levels")
    else:
        if target.sought:
            level_window(request.window, h, target.energy, precision, target.name)
        window = check_window(request.window, h, given, target.spectrum)
    width = window.high - window.low
    margin = shares.WINDOW_MARGIN * precision
    if request.confidence is None:
        margin = max(margin, 2 * precision * (width / precision) ** shares.MARGIN_POWER)
    if weight:
        margin = max(margin, shares.UNCOVERED_MARGIN * width)
    return window, width, width + 2 * margin
