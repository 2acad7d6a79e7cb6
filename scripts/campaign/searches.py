"""Searches with settings that no public function takes."""

import math
import pickle
from concurrent.futures import Future

from campaign.cases import pick
from mesp_bnc.api.solve import run
from mesp_bnc.api.solve_results import Recorder
from mesp_bnc.bounds.trace.floors import Floors
from mesp_bnc.heuristics.incumbents import first_subset
from mesp_bnc.inputs.building.problems import build_problems
from mesp_bnc.search.run import Searcher, Settings
from mesp_bnc.search.tuning import Tuning
from mesp_bnc.support.stop import Stop
from mesp_bnc.workers.coordinator import WORK_BEFORE_WORKERS, Coordinator
from mesp_bnc.workers.pools import Pool


class Relay(Pool):
    """Two workers in this process. Like real ones, they get and give nothing but pickles."""

    shared = None

    def slots(self, shared):
        self.shared = self.shared or _sent(shared)
        return 2

    def submit(self, function, item):
        future = Future()
        future.set_result(_sent(function(self.shared, _sent(item))))
        return future

    def close(self):
        pass


def _sent(thing):
    return pickle.loads(pickle.dumps(thing))


def forced(rng, **fixed):
    """At these sizes a sweep or the heuristics would settle everything, so each bound is forced in turn."""
    every = Tuning().kinds
    kinds = pick(rng, every, *((kind,) for kind in every), *[("cluster",)] * 3, ("gamma", "cluster"))
    kinds += pick(rng, ("design",), ("design",), ("rest-gamma",), ())  # the others are of no use to a design
    chances = {"sweeps": 0.2, "heuristics": 0.3, "probing": 0.7, "twins": 0.9, "blocks": 0.9}
    switches = {name: rng.random() < chance for name, chance in chances.items()}
    if rng.random() < 0.25:
        switches |= {"boxes": True, "task_work": pick(rng, 20, 1e6)}
    return Tuning(kinds=kinds, cluster_size=pick(rng, 2, 3, 4), **switches | fixed)


def search(problem, pool=None, **settings):
    searcher = Searcher(Settings(**settings))
    if pool is not None:
        searcher = Coordinator(searcher.settings, pool)
        searcher.work = WORK_BEFORE_WORKERS
    return run(problem, "auto", searcher, Recorder(problem, Stop(), best=settings.get("count")))


def trace_floors(problem):
    """The trace's cluster bound on its own, where no good subset can hide a fault; None if there is none."""
    floors, best = Floors(), first_subset(problem, Stop())
    if best is not None:
        floors.advance(problem, best, math.inf, Stop())
    return problem.value(floors.bound) if floors.bound < math.inf else None


def searched(data, s, **options):
    """As ``solve``, but it takes every field of ``Settings``."""
    settings = {name: options.pop(name) for name in Settings.__annotations__ if name in options}
    return search(*build_problems(data, s, **options), **settings)
