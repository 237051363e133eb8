"""The error from one input, by a matrix product state of all qubits.

It serves a label or a shallow circuit on more than 22 qubits, and up to 20,000 constant Pauli terms
whose off-diagonal ones are short in some order of the qubits. Overlapping windows of 10 qubits rank
the plans. A matrix product state then measures the winner against finer steps, in about 20 s of
counted work. It is our own, since it must know how far each truncation has moved it.

The reported error is that distance, plus the dropped terms and three parts that are each aimed at
4%. Two are the truncations of both states: the root of the discarded weight, times a factor that a
coarser run shows. The third is the reference's own error, from windows and from a coarser
reference.
"""
