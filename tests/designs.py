"""Lists of candidate runs, and their designs by enumeration in rational arithmetic."""

import itertools
import math
from collections import Counter

import numpy as np
from flint import arb, fmpq, fmpq_mat


def grid(*levels):
    return np.array([*itertools.product(*levels)], dtype=float)


def quadratic(points):
    pairs = itertools.combinations_with_replacement(points.T, 2)
    return np.column_stack([np.ones(len(points)), points, *(one * other for one, other in pairs)])


def edges(vertices):
    """The determinant of a choice of these rows counts its spanning trees."""
    return np.array([one - other for one, other in itertools.combinations(np.eye(vertices)[:, 1:], 2)])


def log_det(rows):
    matrix = fmpq_mat([[fmpq(*entry.as_integer_ratio()) for entry in row] for row in rows.tolist()])
    determinant = (matrix.transpose() * matrix).det()
    return float(arb(determinant).log()) if determinant else -math.inf


def every_design(model, s, replicates=1, given=()):
    """By its sorted rows."""
    return {
        design: log_det(model[[*given, *design]])
        for design in itertools.combinations_with_replacement(range(len(model)), s)
        if max(Counter([*given, *design]).values()) <= replicates
    }
