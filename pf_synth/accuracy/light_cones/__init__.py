"""Light cones: the same steps for the same time, on the qubits that are near some others."""
