r"""Commutator bounds, which are rigorous at any size.

The error of a step is a series of nested commutators. It is summed to a high degree, with all that
the order conditions cancel, and the rest is bounded by Taylor's theorem, as in Childs et al., Phys.
Rev. X 11, 011020. Let $A_j = -iH_j$ be the fragments as the gates apply them, $A$ their sum, $s$
the step, and $[w]$ the nested commutator of a word $w$ of fragments.

**The generator.** For one step $U(s)$, let $W = e^{-sA/2} U e^{-sA/2}$ and $G = s W' W^{-1}$. Then

$$\|U(s) - e^{sA}\| \le \int_0^s \|G(\sigma)\| \, d\sigma / \sigma.$$

$W$ is a product of factors $e^{s^d X}$ with Lie elements $X$ of degree $d$. Each changes $G$ into
$e^{s^d \mathrm{ad}_X} G + d s^d X$. Dropping powers above $D$ gives $G = \sum_{n \le D} s^n G_n +
R$, whose coefficients $g_w$ do not depend on the Hamiltonian. $D$ falls from 11 for two fragments
to 4 for eight or more. By Dynkin, Specht and Wever, $G_n = \sum_w g_w [w] / n$, and the triangle
inequality bounds its norm.

**The remainder.** That of $e^{t \mathrm{ad}_X} B$ after $q$ terms is a mean of unitary conjugates
of $t^q \mathrm{ad}_X^q B / q!$. Take the least $q$ with $n + qd > D$. Earlier remainders are only
conjugated, so each factor adds to $\|R\|$ at most

$$\sum_{n \le D} |s|^{n + qd} \|\mathrm{ad}_X^q G_n\| / q!.$$

This sum is finite, and is bounded by one-norms with no cancellation. With $\rho_n$ for its
coefficients over all factors, $r$ steps err by at most $r \epsilon$, where

$$\epsilon = \sum_{n \le D} \|G_n\| \frac{|s|^n}{n} + \sum_{n > D} \rho_n \frac{|s|^n}{n}.$$

If the factors mirror each other, $W(s) = Y(-s)^{-1} Y(s)$, and $G$ is conjugate to $F(s) - F(-s)$
for the generator $F$ of $Y$. So the even terms cancel, and the rest count twice.

**Energies.** A kernel $K$ has the eigenvalues of $P K P^{-1}$, so the bound may use any processor
$P$, which is never built. Each of its factors $e^{s^d X}$, for $d \le 4$, adds $[X, A]$ to the term
of degree $d + 1$. $X$ cancels that term, or else minimises its bound and ends $P$. For Strang's
kernel on two fragments this leaves only the smaller double commutator, with the weight 1/24. By
Bauer and Fike each energy is then within $2 \arcsin(\epsilon / 2) / s$ of a true one, up to the
period.

**Deep commutators.** Up to degree 3, $[w]$ is worked out in Pauli algebra. Beyond it, let $m_k$
bound the one-norm of the strings on at most $k$ sites, which are qubits or Majorana operators.
Among the strings of width $l$ in $H_j$, let $\Lambda$ be the one-norm and $\mu$ the most of it on
one site. A commutator with them takes $m_k$ to $2 \min(k \mu, \Lambda) m_k$, at the width $k + l -
1$ in qubits or $k + l - 2$ in Majorana operators.

**The leading term** is also worked out as one Pauli sum, up to degree 5. Its strings are shared out
among clusters of 6 or 8 qubits or modes, whose exact norms are added. Its quadratic part has the
exact norm of free fermions: half the trace norm of its matrix.

**Lattices of fermions** have one more bound on a term of degree 3, after Campbell, Quantum Sci.
Technol. 7, 015007. Let $V = \sum_p f_p Z_p + \sum_{p<q} v_{pq} Z_p Z_q$, and let the other
fragments be one-body operators with the sum $T$ and its matrix $t$. The part with no $V$ is a
one-body operator, whose norm is exact, also among the states of $N$ electrons. With the unit vector
$e$ of the mode $p$, let $a_p = 2 \|te\|$ and $b_p = 2 \|t^2 e\| + 2 \|te\|^2$. By Leibniz's rule,
the couplings add to $\|[[V, T], T]\|$ at most

$$\sum_{p<q} |v_{pq}| (b_p + b_q + 2 a_p a_q).$$

The part with two $V$ is $[V, [V, S]]$ for a one-body $S$. A hop changes $V$ by some $\pm
\Delta_{pq}$ that commutes with it, so the norm is at most $\sum_{p<q} |S_{pq}| \|\Delta_{pq}\|^2$.
In Hubbard's model it equals $u^2 (S - S') / 2$, where $S'$ differs from $S$ by signs on the sites
that the other spin fixes. They have one spectrum, so the norm is at most $u^2 \|S\|$.

**Other formulas and splittings.** The series takes up to 12 fragments and 100,000 terms, and
`evolve` leaves it out for its time. `LieTrotter` and `Strang` also have the bounds of Childs et
al., and any formula one from the sizes of single terms, which can be 1e5 times too large. The
lowest counts.

**Left out** are the rounding of doubles and of angles, and the weight that an eigenstate of $H$ has
on the step's other eigenstates.
"""
