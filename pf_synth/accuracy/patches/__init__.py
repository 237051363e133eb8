"""Patches: one step simulated exactly on small parts, and scaled to the whole system.

Each part runs the plan's own formula, step and repetitions, so long steps and the dips of tuned
formulas are seen. A proxy, a sum that is cheap for both the parts and the whole, gives the scale.
Dropped terms are added in full.

- A Pauli sum has up to 48 patches of 7 to 9 free qubits. Alike places share one. Half go to the
  worst places and half to random ones, and what none holds is charged by its proxy. A patch is sped
  up until it oscillates as fast as among all its neighbours.
- A molecule's worst input has four active spaces of 10 qubits, round its widest gaps.
- T + V has three clusters of 10 modes, scaled to its two norms.

The planner finds whatever an estimate flatters, so a second method checks the winner. For free
fermions that is the exact error. Otherwise it is the whole circuit on one or two excitations or on
one input, and up to 32 regions of 8 or 10 qubits. If it finds more, the estimate becomes three
times that, and the search runs again. A large molecule has no second method.
"""
