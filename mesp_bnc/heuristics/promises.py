"""Which guarantee holds for which problem, in words.

None is known with rows. Forcing candidates in leaves a smaller problem of the same kind for log det only.
"""

import numpy as np

from mesp_bnc.heuristics import guarantees
from mesp_bnc.heuristics.outcome import Guarantee
from mesp_bnc.problem.problem import Problem
from mesp_bnc.support.arrays import Indices


def of_greedy(problem: Problem) -> Guarantee | None:
    if not _covered(problem, "logdet"):
        return None
    return _loss("The value", guarantees.greedy_loss(_sizes(problem)[1]))


def of_local_optimum(problem: Problem, subset: Indices, theta: float) -> Guarantee | None:
    if _covered(problem, "logdet"):
        return _loss("The value", guarantees.local_search_loss(*_sizes(problem), theta))
    if not _covered(problem, "trace") or problem.size == 0:
        return None
    inverse = problem.matrix.inverse_factor(subset)
    assert inverse is not None
    spread = float(problem.matrix.diagonal[problem.free].max() * np.linalg.norm(inverse, 2) ** 2)
    return _ratio("The value", guarantees.local_search_ratio(*_sizes(problem), spread, theta))


def of_rounding(method: str, problem: Problem, accuracy: float) -> Guarantee | None:
    """For a method that rounds a fractional point within ``accuracy`` of the relaxation's optimum."""
    n, s = _sizes(problem)
    if _covered(problem, "trace") and method in ("volume-sampling", "volume-derandomized"):
        subject = "The expected value of one draw" if method == "volume-sampling" else "The value"
        return _ratio(subject, guarantees.volume_sampling_ratio(n, s), accuracy)
    if not _covered(problem, "logdet") or method == "volume-derandomized":
        return None
    # Volume sampling weighs the draws of product sampling by their determinants, which can only help.
    loss = guarantees.nikolov_loss(s) if method == "nikolov" else guarantees.sampling_loss(n, s)
    subject = "The value" if method == "derandomized" else "The log of the expected determinant of one draw"
    return _loss(subject, loss, accuracy)


def _covered(problem: Problem, objective: str) -> bool:
    is_plain = problem.rows is None and (objective == "logdet" or len(problem.include) == 0)
    return is_plain and problem.objective == objective


def _sizes(problem: Problem) -> tuple[int, int]:
    return len(problem.free), problem.size - len(problem.include)


def _loss(subject: str, loss: float, accuracy: float = 0.0) -> Guarantee:
    return Guarantee(loss, f"{subject} is at most {loss + accuracy:.6g} below the optimum.")


def _ratio(subject: str, ratio: float, accuracy: float = 0.0) -> Guarantee:
    return Guarantee(ratio, f"{subject} is at most {ratio * (1 + accuracy):.6g} times the optimum.")
