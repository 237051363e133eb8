"""The error from one input, by a matrix product state of all qubits."""
