"""Which splittings are worth a search, by the price of one stage."""

from collections.abc import Sequence

from pf_synth.circuits.compiler import Compiler
from pf_synth.formulae import formula
from pf_synth.planning import tuning
from pf_synth.planning.pricer import Pricer
from pf_synth.planning.request import Request
from pf_synth.splittings import Splitting


def splittings_for(request: Request, *, tolerance: float = 0.0, compared: bool) -> list[Splitting]:
    """Return the splittings to choose from. See `Splitter.candidates`."""
    splitter, compiler = request.splitter(tolerance), request.compiler
    found = splitter.candidates(request.splitting, compared=compared)
    if request.splitting != "auto":
        return found
    found += filter(None, map(splitter.attempt, compiler.extra_splittings))
    if compiler.device is None:
        return found
    routed = [s for s in found if compiler.site(s).needs_routing]
    direct = [s for s in found if s not in routed]
    if all(s.parallel for s in direct) and (network := splitter.attempt("swap-network")):
        direct.append(network)
    # Routing takes long, so few splittings are worth a try: none if others cost less without.
    unrouted = Pricer(request.model, Compiler(None, compiler.ends, compiler.turns), request.time)
    routed.sort(key=lambda s: _stage_price(unrouted, s))
    if direct and routed:
        limit = min(_stage_price(request.pricer, s) for s in direct)
        routed = [s for s in routed if _stage_price(unrouted, s) < limit]
    return direct + routed[: tuning.MOST_ROUTED]


def affordable(splittings: Sequence[Splitting], pricer: Pricer) -> list[Splitting]:
    """Return the splittings whose stages are cheap enough to compete, cheapest first."""
    costs = {splitting: _stage_price(pricer, splitting) for splitting in splittings}
    ranked = sorted(splittings, key=costs.__getitem__)
    return [s for s in ranked if costs[s] <= tuning.COSTLIEST_STAGE * costs[ranked[0]]]


def _stage_price(pricer: Pricer, splitting: Splitting) -> float:
    # A light cone would take long to tabulate over many stages.
    return pricer.price(splitting, formula("Strang"), 6 if pricer.compiler.ends else 100)
