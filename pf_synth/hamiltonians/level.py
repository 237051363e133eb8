"""Which energy level is meant."""

from dataclasses import dataclass

from pf_synth.support.checks import integer, limited

MAX_ROOT = 50
_SPIN_NAMES = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet")


@dataclass(frozen=True)
class Level:
    """An energy level, named as a chemist names it: the `root`-th of a `multiplicity`.

    Its states have the total spin S = (multiplicity - 1) / 2, so that $S^2$ has the eigenvalue S (S
    + 1). Roots are counted from 0 as PySCF counts them: a spin multiplet is one root, and each
    partner of a level that is degenerate in space is another. Such partners name the same level.

    Attributes:
        multiplicity: 2S + 1. With None, the states of every total spin are counted, among those
            with the Hamiltonian's electrons. That also serves operators that have no spin.
        root: How many such states lie lower.

    Raises:
        InputError: If the multiplicity is under 1, or the root under 0.
        LimitError: If the root is over 50.
        TypeError: If either is no integer.
    """

    multiplicity: int | None = None
    root: int = 0

    def __post_init__(self) -> None:
        if self.multiplicity is not None:
            object.__setattr__(self, "multiplicity", integer("multiplicity", self.multiplicity))
        object.__setattr__(self, "root", limited("root", self.root, MAX_ROOT, minimum=0))

    def __str__(self) -> str:
        if self.multiplicity is None:
            return f"root {self.root}" if self.root else "the ground level"
        if self.multiplicity > len(_SPIN_NAMES):
            return f"root {self.root} of multiplicity {self.multiplicity}"
        name = _SPIN_NAMES[self.multiplicity - 1]
        return f"root {self.root} of the {name}s" if self.root else f"the lowest {name}"


@dataclass(frozen=True)
class Origin:
    """What an input says of the calculation behind its operator.

    Attributes:
        basis: The name of the basis set.
        active_space: Which orbitals were kept, if not all.
        level: The one that the calculation was of.
        energy: That level's, if the calculation has solved for it. It decides the root, since a
            solver that keeps to one symmetry counts only its own states.
        counts_all_spins: Whether the level's root, short of that, is its place among all spins.
    """

    basis: str | None = None
    active_space: str | None = None
    level: Level | None = None
    energy: float | None = None
    counts_all_spins: bool = False

    def without_level(self) -> "Origin":
        return Origin(self.basis, self.active_space)

    def narrowed(self, active_space: str) -> "Origin":
        """Return that of fewer orbitals, which keep the spin but not the order of roots."""
        level = self.level if self.level and not self.level.root else None
        within = f", out of {self.active_space}" if self.active_space else ""
        return Origin(self.basis, active_space + within, level)
