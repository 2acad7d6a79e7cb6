"""What each public function must get right, given every subset's true value."""

import math
from functools import cached_property

import mesp_bnc
from campaign.cases import pick
from campaign.oracle import SURELY_NOT, SURELY_SINGULAR, enumerated, least_eigenvalue
from mesp_bnc.api.approximate import METHODS as APPROXIMATIONS
from mesp_bnc.api.solve import run
from mesp_bnc.api.solve_results import Recorder
from mesp_bnc.inputs.building.problems import build_problems
from mesp_bnc.search.run import Searcher, Settings
from mesp_bnc.search.tuning import Tuning
from mesp_bnc.support.stop import Stop

GAP, VALUE_ERROR = 1e-6, 1e-8

# No case may be refused whose correlations have no eigenvalue below this.
WELL_CONDITIONED = 1e-5


class WrongError(Exception):
    pass


def require(holds, what):
    if not holds:
        raise WrongError(what)


class Truth:
    def __init__(self, case):
        self.case, self.lead = case, case.objective.lead

    @cached_property
    def scored(self):
        return enumerated(self.case)

    @cached_property
    def ranked(self):
        """The best of all, singular or not; then the other nonsingular ones, as --best lists them."""
        by_value = sorted(self.scored.values(), key=lambda found: found.value)
        best_first = by_value if self.case.objective.is_minimised else by_value[::-1]
        return [found.value for k, found in enumerate(best_first) if k == 0 or found.share > SURELY_NOT]

    def check_refusal(self, message):
        is_fair = "beyond double precision" in message or least_eigenvalue(self.case) < WELL_CONDITIONED
        require(is_fair, f"a well-conditioned case is refused: {message}")

    def check_subset(self, subset, value):
        found = self.scored.get(tuple(subset))
        require(found and found.share > SURELY_SINGULAR, f"{subset} is singular or breaks a constraint")
        true = found.value
        require(abs(self.lead(true, value)) <= VALUE_ERROR, f"{subset} has the value {true!r}, not {value!r}")

    def check(self, result):
        """Whatever a result claims: its subset, its bound, or that there is no subset."""
        if getattr(result, "subset", None) is not None:
            self.check_subset(result.subset, result.value)
        if self.ranked:
            best = self.ranked[0]
            require(getattr(result, "status", None) != "infeasible", f"infeasible, but the best is {best!r}")
            for bound in [result.bound, *(getattr(result, "bounds", None) or {}).values()]:
                is_valid = bound is None or self.lead(best, bound) <= VALUE_ERROR
                require(is_valid, f"the bound {bound!r} is beaten by {best!r}")

    def check_solved(self, result, count, is_limited=False):
        self.check(result)
        require(is_limited or result.status in ("optimal", "infeasible"), f"it ended as {result.status}")
        if result.status == "optimal":
            found = result.alternatives or [result]
            require(
                len({tuple(one.subset) for one in found}) >= min(count, len(self.ranked)), "too few subsets"
            )
            for one, true in zip(found, self.ranked, strict=False):
                self.check_subset(one.subset, one.value)
                is_near = self.lead(true, one.value) <= GAP + VALUE_ERROR
                require(is_near, f"optimal at {one.value!r}, but {true!r} can be had")


def solved(rng, case, truth, folder):
    """As a user would call it."""
    best, limit = pick(rng, None, None, 3), pick(rng, None, None, None, 0, 1)
    method = "cuts" if rng.random() < 0.15 and "cuts" in case.objective.methods else "auto"
    if rng.random() < 0.003 and case.n <= 6 and "misocp" in case.objective.methods:
        method, best = "misocp", None
    result = mesp_bnc.solve(case.data, case.s, method=method, best=best, node_limit=limit, **case.options)
    truth.check_solved(result, best or 1, limit is not None)


def _searched(rng, case, **settings):
    """At these sizes a sweep or the heuristics would settle everything, so each bound is forced in turn."""
    kinds = pick(
        rng, Tuning().kinds, *((kind,) for kind in Tuning().kinds), *[("cluster",)] * 2 * HAS_CLUSTERS
    )
    clusters = {"cluster_size": pick(rng, 2, 3)} if HAS_CLUSTERS else {}
    tuning = Tuning(kinds=kinds, sweeps=rng.random() < 0.2, heuristics=rng.random() < 0.3, **clusters)
    (problem,) = build_problems(case.data, case.s, **case.options)
    searcher = Searcher(Settings(tuning=tuning, **settings))
    return run(problem, "auto", searcher, Recorder(problem, Stop(), best=settings.get("count")))


HAS_CLUSTERS = hasattr(Tuning, "cluster_size")


def branched(rng, case, truth, folder):
    count, limit = pick(rng, 1, 1, 1, 2), pick(rng, math.inf, math.inf, math.inf, 2)
    truth.check_solved(_searched(rng, case, count=count, node_limit=limit), count, limit < math.inf)


def certified(rng, case, truth, folder):
    if not case.objective.has_certificates:
        return branched(rng, case, truth, folder)
    result = _searched(rng, case, certificate=folder / "proof")
    truth.check_solved(result, 1)
    checked = mesp_bnc.verify(case.data, folder / "proof")
    require(checked.valid, f"a true proof fails: {checked.reason}")
    require(checked.bound is not None or not truth.ranked, "verify accepts that there is no subset")
    return truth.check(checked)


def bounded(rng, case, truth, folder):
    truth.check(mesp_bnc.bound(case.data, case.s, method=pick(rng, *case.objective.bounds), **case.options))


def approximated(rng, case, truth, folder):
    method = pick(rng, *APPROXIMATIONS)
    draws = {"draws": 3} if "sampling" in method or method == "nikolov" else {}
    result = mesp_bnc.approximate(case.data, case.s, method=method, **draws, **case.options)
    truth.check(result)
    require(result.subset is not None or result.status == "infeasible", "neither a subset nor infeasible")


TRIALS = (solved, branched, certified, bounded, approximated)
