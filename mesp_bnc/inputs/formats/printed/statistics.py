"""Tables of SPSS and SAS, whose rows of correlations or covariances lie among rows of other statistics."""

import re
from collections.abc import Sequence

from mesp_bnc.inputs.cells.numerals import is_number

_STATISTIC = re.compile(
    r"(?<![^\s|,;\"])(?:(?P<covariance>Covariance|Kovarianz|Covarianza|COV)"
    r"|(?P<correlation>(?:Pearson )?Correlation(?: Coefficient)?|Korrelation nach Pearson|Pearson-Korrelation"
    r"|Correlación de Pearson|Corrélation de Pearson|CORR)"
    r"|Sig(?:\.|nifikanz) ?\([^)]{1,20}\)|Sum of Squares and(?: Cross-\w*)?|(?:Cross-)?products"
    r"|N|MEAN|STD(?:DEV)?)"
    r"(?![^\s|,;\"])"
)
_SIGNS = re.compile(r"Sig(\.|nifikanz) ?\(|Pearson[- ][CK]orrelation|ROWTYPE_|_TYPE_")
_FOOTNOTE = re.compile(r"(?<=\d)\(?(\*+|[a-c])\)?$")


def recognises(head: Sequence[str]) -> bool:
    short = [line[:2000] for line in head]
    return any(map(_SIGNS.search, short)) and sum(bool(_STATISTIC.search(line)) for line in short) > 1


def rows(lines: Sequence[str]) -> list[list[str]] | None:
    """The covariances if there are any, or else the correlations.

    A label or a statistic that is not printed is that of the row above.
    """
    found: dict[str, dict[str, list[str]]] = {"covariance": {}, "correlation": {}}
    separator = next((sign for sign in "\t|;" if sum(sign in line for line in lines) > len(lines) / 4), None)
    if separator is None and sum(bool(re.search(r"[^\W\d]\"?,", line)) for line in lines) > len(lines) / 2:
        separator = ","
    label, statistic = "", None
    for line in lines:
        if named := _STATISTIC.search(line):
            line = f"{line[: named.start()]}{line[named.end() :]}"
        cells = [_FOOTNOTE.sub("", cell.strip('" \r\n')) for cell in line.split(separator)]
        cells = [cell for cell in cells if cell not in ("", "Spearman's rho", "Kendall's tau_b")]
        cells = ["1" if cell == "--" else cell for cell in cells]  # the diagonal of a triangle
        count = next((k for k, cell in enumerate(reversed(cells)) if not is_number(cell)), len(cells))
        if not count:
            continue
        statistic = named.lastgroup if named else statistic
        own = " ".join(cells[:-count])
        label = own or label
        if statistic and (named or own):
            found[statistic].setdefault(label, []).extend(cells[-count:])
    matrix = found["covariance"] or found["correlation"]
    return [["", *matrix], *([label, *cells] for label, cells in matrix.items())] if len(matrix) > 1 else None
