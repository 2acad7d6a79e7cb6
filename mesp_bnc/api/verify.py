"""Check a proof."""

import math
import os
import time
import warnings
from contextlib import suppress
from decimal import ROUND_CEILING, Context, Decimal
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from mesp_bnc.api.checks import whole
from mesp_bnc.api.problems import load, rebuild
from mesp_bnc.certificate.check import Proved, check
from mesp_bnc.certificate.header import stated_problem
from mesp_bnc.certificate.reader import Record, RefusalError, read_header
from mesp_bnc.inputs.loading import KINDS
from mesp_bnc.problem.errors import InputError
from mesp_bnc.problem.limits import SQUARE_KINDS
from mesp_bnc.problem.problem import Problem
from mesp_bnc.problem.results import VerifyResult

LONGEST_LISTING = 20


def verify(data: Any, certificate: str | os.PathLike[str], *, recheck: int = 0) -> VerifyResult:
    """Check the file that ``solve(data, s, certificate=...)`` wrote, without trusting the search.

    A certificate that fails gives a result that is not ``valid``, with the ``reason``; one that holds gives
    the ``statement`` that it proves. The size, the constraints and the options are read from the file.

    recheck: recompute the subset's value, and this many of the tightest cuts, in 50 digits. Needs mpmath.
    """
    started = time.monotonic()
    recheck = whole("recheck", recheck)
    if not isinstance(certificate, str | os.PathLike):
        raise InputError(f"certificate must be the path of a file, not {certificate!r}")
    path = Path(os.path.expanduser(certificate))
    fields: dict[str, Any] = {"n": 0, "s": 0, "objective": "logdet", "method": "verify"}
    try:
        if not path.is_file():
            raise InputError(f"the certificate {path} is {'no file' if path.exists() else 'not there'}")
        header = read_header(path)
        bare = _matrix(data, header.record("options"))
        fields["n"] = bare.n
        problem = stated_problem(header, bare)
        fields["s"] = problem.size
        with threadpool_limits(1, "blas"):
            proved = check(path, header, problem, recheck)
    except RefusalError as refusal:
        return VerifyResult(**fields, seconds=time.monotonic() - started, valid=False, reason=str(refusal))
    except OSError as error:
        raise InputError(f"the certificate {path} cannot be read: {error.strerror}") from None
    return VerifyResult(
        **fields,
        seconds=time.monotonic() - started,
        valid=True,
        statement=_statement(proved, problem, bare),
        subset=None if proved.subset is None else proved.subset.tolist(),
        value=proved.value,
        bound=proved.bound if proved.bound > -math.inf else None,
        epsilon=None if proved.value is None else proved.bound - proved.value,
        nodes=proved.nodes,
        rechecked=proved.rechecked,
    )


def _is_a_table(data: Any) -> bool:
    """Of numbers, and not square."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        rows, columns = load(data, from_="samples").numbers.shape
        return bool(rows != columns)
    return False


def _matrix(data: Any, options: Record) -> Problem:
    """Data that cannot be read is bad input. Options that make no matrix of it fail the certificate."""
    reading: Any = {name: options.fields[name] for name in ("from_", "key", "header") if options.has(name)}
    key, has_header = reading.get("key", ""), reading.get("header", True)
    if options.text("from_") not in KINDS or not isinstance(key, str) or not isinstance(has_header, bool):
        options.refuse("from_, key and header do not name a way to read the data")
    try:
        loaded = load(data, **reading)
    except InputError:
        if reading["from_"] not in SQUARE_KINDS or not _is_a_table(data):
            raise
        raise RefusalError("it was written for another matrix: a square one, which this is not") from None
    try:
        return rebuild(loaded, options.fields)
    except (InputError, OverflowError) as error:
        raise RefusalError(f"its matrix cannot be made from this data: {error}") from None


def _statement(proved: Proved, problem: Problem, bare: Problem) -> str:
    conditions = []
    if len(problem.include):
        conditions.append(f"includes {_listed(problem.include.tolist())}")
    if len(excluded := np.setdiff1d(problem.exclude, bare.exclude)):
        conditions.append(f"excludes {_listed(excluded.tolist())}")
    if problem.rows is not None:
        count = f"{len(problem.rows):,} side constraints" if len(problem.rows) > 1 else "side constraint"
        conditions.append(f"meets the {count} in the certificate's header")
    subset = (
        f"nonsingular subset of size {problem.size}" + " that " * bool(conditions) + " and ".join(conditions)
    )
    if proved.bound == -math.inf:
        statement = f"there is no {subset}"
    elif proved.value is None:
        statement = f"no {subset} has a log det above {math.ceil(proved.bound * 1e9) / 1e9:.9f}"
    else:
        epsilon = float(Context(2, ROUND_CEILING).plus(Decimal(proved.bound - proved.value)))
        statement = f"no {subset} exceeds this value by more than {epsilon:g}"
    made_with = [
        f"--{name.strip('_').replace('_', '-')} {_listed(value) if name == 'given' else value}"
        for name, value in bare.origin.options.items()
        if name not in ("key", "header") and value != "covariance"
    ]
    return statement + (f", in the matrix made with {' '.join(made_with)}" if made_with else "")


def _listed(candidates: list[int]) -> str:
    more = len(candidates) - LONGEST_LISTING
    return ",".join(map(str, candidates[:LONGEST_LISTING])) + (f" and {more:,} more" if more > 0 else "")
