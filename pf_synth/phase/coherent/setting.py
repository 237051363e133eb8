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
from pf_synth.phase.coherent.runs import (
    Runs,
    Sampling,
    cheapest_failures,
    for_one_run,
    needs_measuring,
)
from pf_synth.phase.estimation import Choice, PhaseEstimation
from pf_synth.phase.target import Target
from pf_synth.phase.windows import Window, check_window, derive_window, level_window
from pf_synth.simulation.energy_errors import GapSimulator

_Samplings = dict[Target, Sampling]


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
        period = max(*periods, 2 * math.pi / request.longest_step)
        self._samplings = {
            own: Sampling(
                own.sought, window, period, request.precision, is_hoped=needs_measuring(own.sought)
            )
            for own, window in zip(targets, self._windows, strict=True)
            if own.sought and own.needed
        }
        # The levels' runs are independent, and all must succeed.
        self._confidence = (request.confidence or shares.RMS_CONFIDENCE) ** (1 / len(targets))
        plain = CoherentReadout(request.precision, request.confidence, period, request.synthesis)
        self.readout = self._cheapest(plain, self._samplings)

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
        simulator = getattr(estimator, "simulator", None)
        shift = simulator.common_shift(step) if isinstance(simulator, GapSimulator) else 0.0
        hoped = self._time(readout, self._samplings)
        readout, register, samplings = self._settled(readout, step, trotter.value, shift)
        is_disturbed = self._time(readout, samplings) > shares.DISTURBED * hoped
        alone, in_gap = readout, None
        if len(self.targets) > 1:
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
                self._runs(samplings[target], readout) if target in samplings else None,
                in_gap,
                _is_disturbed=is_disturbed,
                orbitals=orbitals,
                _named=target.sought,
            )
            plans.append(self._request.finished(plan))
        return plans

    def _settled(
        self, readout: CoherentReadout, step: GateSequence, trotter: float, shift: float
    ) -> tuple[CoherentReadout, Register, _Samplings]:
        """Measure what a step does to the inputs, and share out the chances of failure again."""

        def under(register: Register) -> _Samplings:
            return {target: own.under(register.period) for target, own in measured.items()}

        measured = {
            target: own.measured(
                target.system.with_inputs(target.given.state), step, trotter, shift
            )
            for target, own in self._samplings.items()
        }
        register = readout.register(step.step, trotter)
        assert register is not None
        if any(own.is_hoped for own in self._samplings.values()):
            better = self._cheapest(readout, under(register))
            if its_register := better.register(step.step, trotter):
                readout, register = better, its_register
        return readout, register, under(register)

    def _cheapest(self, readout: CoherentReadout, samplings: _Samplings) -> CoherentReadout:
        """Return the readout with the risks at which all runs are shortest. Its leak is kept."""
        is_gap, listed = len(self.targets) > 1, list(samplings.values())
        if readout.confidence is None:
            return replace(readout, of_difference=is_gap)
        failures = Failures.at(self._confidence)
        if listed:
            failures = cheapest_failures(listed, self._confidence, readout.leak)
        options = [replace(readout, failures=failures, of_difference=False)]
        if len(listed) > 1 and (shared := for_one_run(listed, readout.confidence, readout.leak)):
            options.append(replace(readout, failures=shared, of_difference=True))
        return min(options, key=lambda own: self._time(own, samplings))

    def _time(self, readout: CoherentReadout, samplings: _Samplings) -> float:
        """Return how long all runs evolve, up to a factor."""
        runs = [self._runs(own, readout) for own in samplings.values()]
        return readout.limiting_bins * (sum(own.number if own else math.inf for own in runs) or 1)

    def _runs(self, sampling: Sampling, readout: CoherentReadout) -> Runs | None:
        confidence = self._confidence
        if readout.of_difference and readout.failures:  # one run each, which share their tails
            tail, leak, once = readout.failures
            confidence = sampling.kept(leak) * (1 - tail - once)
        return sampling.runs(confidence, readout.failures)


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
