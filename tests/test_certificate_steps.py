"""Whatever a step holds, what the checker concludes from it is true. Enumeration is the judge."""

import itertools
import math

import numpy as np
import pytest
from proofs import pack, side_constraints
from reference import KINDS, objective_of, random_matrix

from mesp_bnc.api.problems import build_problems
from mesp_bnc.certificate import cuts, replay
from mesp_bnc.certificate.arithmetic import Precise
from mesp_bnc.certificate.reader import Record, RefusalError
from mesp_bnc.certificate.reduced import IN, OUT, Reduced
from mesp_bnc.certificate.steps import finding_of

CHOSEN, FREE = np.array([1]), np.array([0, 2, 3, 4, 6, 7, 8, 9])
EVERYONE = np.arange(len(FREE))


def enumerated(kind, seed, s, with_rows):
    """The problem, and the best score of the region with each free candidate out and in."""
    matrix = random_matrix(kind, 10, seed)
    options, admits = side_constraints(10, s, seed) if with_rows else ({}, lambda subset: True)
    (problem,) = build_problems(matrix, s, **options)
    best = np.full((2, len(FREE)), -math.inf)
    for picks in itertools.combinations(FREE, s - 1):
        subset = [*CHOSEN, *picks]
        if admits(subset) and (value := objective_of(matrix, subset)) is not None:
            sides = np.isin(FREE, picks).astype(int), EVERYONE
            best[sides] = np.maximum(best[sides], value - problem.value(0))
    return problem, best


def random_step(by, problem, best, rng):
    node = Reduced(problem, CHOSEN, FREE)
    eigenvalues = np.linalg.eigvalsh(node.entries)
    least = 1 / eigenvalues[-1] if "complement" in by else max(eigenvalues[0], 0)
    x = rng.random(8) ** rng.choice([0.1, 1, 30]) * (rng.random(8) < rng.choice([0.3, 1, 1]))
    if rng.random() < 0.5:  # near the optimum, where the cut is tight
        x = 0.1 * x + 0.9 * (best[IN] > best[OUT])
    balanced = np.concatenate([-np.log(node.diagonal), np.log(node.diagonal)])
    step = {
        "by": by,
        "x": pack(x),
        "shift": float(least * rng.choice([0.5, 0.99, 1.5, 30]) * ("augmented" in by)),
        "weights": pack(balanced + rng.normal(size=16) * rng.choice([0.1, 1, 200])),
    }
    if problem.rows is not None:
        step |= {"rows": [0, 1], "multipliers": pack(rng.random(2) * rng.choice([0.01, 0.3, 5]))}
    return Record(step, "here")


@pytest.mark.parametrize("by", cuts.KINDS)
@pytest.mark.parametrize("with_rows", [False, True])
def test_any_witness_gives_true_bounds_or_none(by, with_rows):
    rng, gaps = np.random.default_rng(0), []
    for seed, (kind, s) in enumerate(itertools.product(KINDS, [2, 4, 5])):
        problem, best = enumerated(kind, seed, s, with_rows)
        for _ in range(12):
            try:
                finding = finding_of(problem, CHOSEN, FREE, random_step(by, problem, best, rng), -math.inf)
            except RefusalError:
                continue
            children = np.array([finding.children(side, EVERYONE) for side in (OUT, IN)])
            assert np.all(children >= best - 1e-11) and finding.bound >= children.max(), (kind, s)
            gaps.append((children - best).min())
    assert len(gaps) > 50 and min(gaps) < 0.1  # the bounds are near enough for a wrong one to show


@pytest.mark.parametrize("by", cuts.KINDS)
def test_fifty_digits_stay_just_under_double_precision(by):
    problem, _ = enumerated("kernel", 0, 4, with_rows=True)
    witness = {"x": pack(np.linspace(0.1, 0.7, 8)), "weights": pack(np.linspace(-1, 1, 16))}
    tolls = {"rows": [1], "multipliers": pack([0.2])}
    step = Record({"by": by, "shift": 0.01 * ("augmented" in by), **witness, **tolls}, "here")
    double = finding_of(problem, CHOSEN, FREE, step, -math.inf)
    precise = finding_of(problem, CHOSEN, FREE, step, -math.inf, Precise())
    for side in (OUT, IN):
        margins = double.children(side, EVERYONE) - precise.children(side, EVERYONE)
        assert np.all((margins > -1e-15) & (margins < 1e-10))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("with_rows", [False, True])
def test_a_sweep_with_too_low_a_bar_finds_the_optimum(kind, with_rows, monkeypatch):
    for s in range(2, 7):
        monkeypatch.setattr(replay, "BATCH_ENTRIES", [100, 30_000][s % 2])
        problem, best = enumerated(kind, s, s, with_rows)
        varying = FREE[~Reduced(problem, CHOSEN, FREE).singular_with()]
        order = np.random.default_rng(s).permutation(varying).tolist()
        for bar in (-150, max(best.max() - 1e-3, -150), max(best.max() + 1, -150)):
            step = Record({"by": "sweep", "order": order, "bar": float(bar)}, "here")
            if bar < best.max() - 1:  # a table of nonsense must mislead nobody
                step.fields["table"] = pack(np.random.default_rng(s).normal(size=max(s - 3, 0) * len(order)))
            bound = finding_of(problem, CHOSEN, FREE, step, -math.inf).bound
            if len(order) >= s - 1:
                assert bound == pytest.approx(max(bar, best.max()), abs=1e-8)


@pytest.mark.parametrize("by", ["rows", "singular"])
def test_only_empty_children_are_ruled_out(by):
    ruled_out = 0
    for seed in range(20):
        problem, best = enumerated("duplicates", seed, 3, with_rows=True)
        finding = finding_of(problem, CHOSEN, FREE, Record({"by": by}, "here"), -math.inf)
        children = np.array([finding.children(side, EVERYONE) for side in (OUT, IN)])
        assert np.all(children >= best) and finding.bound >= best.max()
        ruled_out += np.count_nonzero(children == -math.inf)
    assert ruled_out > 5
