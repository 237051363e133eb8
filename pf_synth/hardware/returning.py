"""The swaps at the end of a circuit, which only take its qubits back to their places."""

from collections.abc import Iterator, Sequence

from pf_synth.hardware.bricks import Brick, Part
from pf_synth.splittings import Gate


def final_swaps(parts: Sequence[Part], *, network: bool) -> Iterator[tuple[Brick, Brick]]:
    """Yield each brick that ends in swaps which only swaps follow, and the same without them.

    In a swap `network` they may be fermionic, and a CZ stands for one that the layout makes.
    """
    busy = set[int]()
    for bricks, times in reversed(parts):
        for brick in (brick for brick in reversed(bricks) if len(brick.qubits) == 2):
            is_last = busy.isdisjoint(brick.qubits)
            rest = _before_swaps(brick.gates, network) if is_last else brick.gates
            if rest != brick.gates:
                yield brick, Brick(brick.qubits, rest)
            if any(len(gate.qubits) == 2 for gate in rest):
                busy.update(brick.qubits)
        if times > 1 and bricks:
            return


def _before_swaps(gates: list[Gate], network: bool) -> list[Gate]:
    end = max((k + 1 for k, gate in enumerate(gates) if len(gate.qubits) == 2), default=0)
    if not end:
        return gates
    pair = gates[end - 1].qubits
    there, back = Gate("cx", pair), Gate("cx", pair[::-1])
    swaps = [[there, back, there]]
    if network:
        swaps += [[back, there], [Gate("cz", pair)]]
    for swap in swaps:
        if gates[:end][-len(swap) :] == swap:
            return _before_swaps(gates[: end - len(swap)], network)
    return gates
