"""Rounds of Hadamard tests at doubling times, and their decoder.

A shot with the phase p gives 0 with the chance (1 + c cos(p - E T)) / 2 for a level E, where T is
the round's time and c its contrast. Energies are counted from the middle of the window.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# Under this weight, the other levels can turn the signal by pi / 3, and branches get confused.
CRITICAL_OVERLAP = 1 / (1 + math.sin(math.pi / 3))
# Each round back, a wrong branch squares to 4 times the error. It is made 16 times less likely, so
# that the root mean square of a few dozen runs is a fair sample.
_RARER = math.log(16)
# A wrong branch is off by pi in its own round, and by pi / 2, pi / 4, ... in those before it.
_EARLIER_HELP = sum(math.sin(math.pi / 2**k) ** 2 for k in range(1, 8))
_FEWEST_SHOTS, _MOST_PHASES = 3, 16
_PHASE_SHIFT = (5**0.5 - 1) / 2  # of their spacing, from round to round, so that none is special
# The posterior's grid spans so many periods of a round, with a point for each standard deviation.
_PERIODS, _DENSITIES, _TABLE_POINTS = 4, (16, 256), 8
_BATCH_POINTS = 200_000  # trials times grid points that stay in the cache
_FAR = 100  # periods of the first round, within which the other levels are placed


@dataclass(frozen=True)
class Round:
    """Some `shots` at one `time`, whose signal is damped by exp(-damping)."""

    time: float
    shots: int
    damping: float

    def phases(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the phases of the round with this index, spread over pi, and the shots of each."""
        size = min(self.shots, _MOST_PHASES)
        shift = (index + 1) * _PHASE_SHIFT % 1
        ends = np.arange(size + 1) * self.shots // size
        return math.pi * (np.arange(size) + shift) / size, np.diff(ends)


def shots_needed(certainty: float, dampings: np.ndarray, overlap: float) -> np.ndarray:
    """Return the shots of rounds with these dampings, the last round first.

    By Chernoff's bound, a wrong branch in the last has a chance of about exp(-certainty), however
    the weight beyond `overlap` lies.
    """
    contrast = np.exp(-dampings) * (overlap - CRITICAL_OVERLAP) / (1 - CRITICAL_OVERLAP)
    exponents = -_EARLIER_HELP * np.log((1 + np.sqrt(1 - contrast**2)) / 2)
    needed = (certainty + _RARER * np.arange(len(dampings))) / exponents
    return np.maximum(np.ceil(needed), _FEWEST_SHOTS).astype(int)


def posterior_means(
    rounds: Sequence[Round], zeros: Sequence[np.ndarray], overlap: float
) -> np.ndarray:
    """Return an energy for each trial.

    Args:
        rounds: The shortest first.
        zeros: For each round, how many shots gave 0: a row for each trial, a column for each phase.
        overlap: The weight of the level that is sought.
    """
    trials = len(zeros[0])
    rows = np.arange(trials)[:, None]
    density = _density(rounds, overlap)
    size = _TABLE_POINTS * density
    # Each trial's log-likelihood is kept at the energies centre + span * grid.
    grid = np.linspace(-0.5, 0.5, _PERIODS * density + 1)
    span = 2 * math.pi / rounds[0].time
    centres = np.zeros((trials, 1))
    logs = np.zeros((trials, len(grid)))
    for index, (own, seen) in enumerate(zip(rounds, zeros, strict=True)):
        share = _PERIODS * 2 * math.pi / own.time / span
        if share < 1:  # narrow the grid round the likeliest energy
            shifts = grid[logs.argmax(axis=1)].clip((share - 1) / 2, (1 - share) / 2)[:, None]
            places = (shifts + share * grid + 0.5) * (len(grid) - 1)
            below = np.minimum(places.astype(int), len(grid) - 2)
            logs = logs[rows, below] + (places - below) * np.diff(logs)[rows, below]
            centres = centres + shifts * span
            span *= share
        phases, shots = own.phases(index)
        waves = np.cos(phases[:, None] - 2 * math.pi / size * np.arange(size))
        waves *= overlap * math.exp(-own.damping)
        table = seen @ np.log1p(waves) + (shots - seen) @ np.log1p(-waves)
        turns = (centres + span * grid) * (own.time * size / (2 * math.pi))
        logs += table[rows, np.rint(turns).astype(int) % size]
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    return centres[:, 0] + span * (chances @ grid) / chances.sum(axis=1)


def shortfall(
    rounds: Sequence[Round], zeros: Sequence[np.ndarray], overlap: float, energy: float
) -> float:
    """Return by how many standard deviations one trial's signal is weaker than it can be."""
    seen = least = variance = 0.0
    for index, (own, (counts,)) in enumerate(zip(rounds, zeros, strict=True)):
        phases, shots = own.phases(index)
        waves = math.exp(-own.damping) * np.cos(phases - energy * own.time)
        seen += waves @ (2 * counts - shots)
        least += (2 * overlap - 1) * shots @ waves**2
        variance += shots @ waves**2
    return (least - seen) / math.sqrt(variance)


def simulated_errors(
    rounds: Sequence[Round], weights: Sequence[float], trials: int, seed: int
) -> np.ndarray:
    """Return the decoder's errors for the first of some levels' weights, at random energies."""
    rng = np.random.default_rng(seed)
    reach = math.pi / 2 / rounds[0].time
    errors = []
    batch = _BATCH_POINTS // (_PERIODS * _density(rounds, weights[0]))
    for start in range(0, trials, batch):
        energies = rng.uniform(-reach, reach, (min(batch, trials - start), len(weights)))
        energies[:, 1:] *= 4 * _FAR
        zeros = []
        for index, own in enumerate(rounds):
            phases, shots = own.phases(index)
            signal = np.exp(-1j * own.time * energies - own.damping) @ np.array(weights)
            zeros.append(rng.binomial(shots, (1 + np.outer(signal, np.exp(1j * phases)).real) / 2))
        errors.append(posterior_means(rounds, zeros, weights[0]) - energies[:, 0])
    return np.concatenate(errors)


def _density(rounds: Sequence[Round], overlap: float) -> int:
    """Return the grid's points in a period, from the Fisher information."""
    times, shots, dampings = np.transpose([(own.time, own.shots, own.damping) for own in rounds])
    each = 1 - np.sqrt(1 - (overlap * np.exp(-dampings)) ** 2)
    information = np.sum((times / times[-1]) ** 2 * shots * each)
    return int(np.clip(2 * math.pi * math.sqrt(information), *_DENSITIES))
