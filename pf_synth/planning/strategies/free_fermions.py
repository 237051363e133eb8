"""The exact circuit of a Hamiltonian that is quadratic in Majorana operators."""

import math
from collections.abc import Iterator, Sequence

from pf_synth.circuits.counts import count
from pf_synth.evolution import Evolution, sequence_of
from pf_synth.planning import tuning
from pf_synth.planning.formula_search import exact_evolution
from pf_synth.planning.request import Request
from pf_synth.planning.strategies.strategy import Role, Strategy
from pf_synth.splittings import Requirements, Splitter


class FreeFermions(Strategy):
    """Its gates do not grow with the time. Weak terms that are not quadratic are dropped."""

    def role(self, request: Request) -> Role | None:
        # It would leave a given formula idle.
        is_open = request.formula is None and request.reps is None and request.splitting == "auto"
        is_numeric = not request.symbolic and request.time
        return Role.DEFAULT if is_open and request.has_target and is_numeric else None

    def candidates(self, request: Request, found: Sequence[Evolution]) -> Iterator[Evolution]:
        others = request.ranked(found)
        error = request.error
        if error is None:
            error = min((own.accuracy.value for own in others if own.accuracy), default=0.0)
        # Its only error is that of the stray terms, so they may take nearly all that is allowed.
        tolerance = tuning.STRAY_SHARE * error / request.metric.norm_factor / abs(request.time)
        splitting = Splitter(request.hamiltonian, Requirements(tolerance=tolerance)).closed_form()
        # Counting the gates that observables leave takes long, and they leave most of these.
        most = min((count(sequence_of(plan)).cx for plan in others), default=math.inf)
        if splitting and splitting.fragments[0].cost.cx <= tuning.MOST_TRIMMED * most:
            yield exact_evolution(request, splitting)
