"""Light cones: the same steps for the same time, on the qubits that are near some others.

Each Pauli string is simulated among 10, 14 and 18 qubits from a given state, or 5, 7 and 9 for any
input. If the sizes agree within 25%, the estimate is the largest error plus their spread. If not,
it is the largest at any size or a moment later, with a larger safety factor. From a given state, a
matrix product state then measures the winner if it can. Beside a hub, or after many hundreds of
sweeps, the error is twice the observables' norm times that of states.

Under a drive, the norm's error is the sum over tiles of 7 qubits, whose couplings are raised to
make up for missing neighbours.
"""
