"""The terms of a formula, by formulaic's parser.

Parts of that library evaluate Python. So it is given only the operators, with a stand-in for each factor.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from mesp_bnc.support.errors import InputError
from mesp_bnc.support.extras import require
from mesp_bnc.support.notes import quoted

LONGEST, MOST_PRODUCTS = 20_000, 100_000  # characters; and terms, before those that repeat are dropped


class Factor(NamedTuple):
    text: str
    is_column: bool  # or else an expression


Term = tuple[Factor, ...]  # a product; the intercept is the empty one


def terms_of(formula: str, columns: Sequence[str]) -> list[Term]:
    """A response, as in y ~ a + b, is left out. A dot stands for all the other ``columns``."""
    if len(formula) > LONGEST:
        raise InputError(f"a formula may have {LONGEST:,} characters")
    parser = require("formulaic.parser", "formula").DefaultFormulaParser(feature_flags=set())
    from formulaic.errors import FormulaicError

    try:
        skeleton, factors = _skeleton(formula, columns)
        _products(parser.get_ast(skeleton), factors)
        parsed = [[factor.expr for factor in term.factors] for term in parser.get_terms(skeleton).root]
        terms = [tuple(factors[name] for name in term if name != "1") for term in parsed]
    except InputError:
        raise
    except (FormulaicError, SyntaxError, ValueError, LookupError, TypeError, RecursionError) as error:
        cause = (
            str(error).partition("\n")[0].partition(" (tip")[0] if isinstance(error, FormulaicError) else ""
        )
        raise InputError(f"the model {quoted(formula)} is no formula" + f": {cause}" * bool(cause)) from None
    return sorted(terms, key=len)


def _skeleton(formula: str, columns: Sequence[str]) -> tuple[str, dict[str, Factor]]:
    from formulaic.parser.algos.tokenize import tokenize

    names: dict[Factor, str] = {}

    def stand_in(text: str, is_column: bool) -> str:
        return names.setdefault(Factor(text, is_column), f"f{len(names)}")

    pieces = []
    for token in tokenize(formula):
        text, kind = token.token, token.kind and token.kind.value
        if text != "." and kind in ("name", "python"):
            text = stand_in(text, kind == "name" or text in columns)
        elif not re.fullmatch(r"\d{1,2}|in|[-+*/:^~(). ]+", text):
            raise InputError(f"the model cannot use {quoted(text)}: put a column's name in `backticks`")
        pieces.append("%in%" if text == "in" else text)
    response, _, skeleton = " ".join(pieces).rpartition("~")
    if "~" in response or not skeleton.strip():
        raise ValueError
    others = [name for column in columns if (name := stand_in(column, True)) not in response.split()]
    return skeleton.replace(".", f"({' + '.join(others)})"), {name: factor for factor, name in names.items()}


def _products(node: Any, factors: dict[str, Factor]) -> int:
    """How many terms the parser will form, at most. A short formula can ask for billions."""
    if not hasattr(node, "operator"):
        return 1
    symbol, first, last = node.operator.symbol, node.args[0], node.args[-1]
    counts = [_products(argument, factors) for argument in node.args]
    if symbol in ("**", "^"):
        if counts[0] == 1:  # which the parser would take for the factor itself
            name = factors[str(first)].text if str(first) in factors else "x"
            raise InputError(f"in a formula, {symbol} crosses terms: for a power, write I({name}**{last})")
        count = counts[0] ** int(str(last))
    else:
        count = sum(counts) + counts[0] * counts[-1] * (symbol in "*:") - sum(counts) * (symbol == ":")
    if count > MOST_PRODUCTS:
        raise InputError("the model has too many terms")
    return int(count)
