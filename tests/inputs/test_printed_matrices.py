"""A matrix that is pasted from a console is read as it was."""

# ruff: noqa: E501

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from inputs import built, entries, refusal, written

C = np.array([[4.5, 1.25, -0.5], [1.25, 3.0, 0.75], [-0.5, 0.75, 2.5]])
ABC = ("a", "b", "c")

SPSS = """Correlations
\t\ta\tb\tc
a\tPearson Correlation\t1\t.340**\t-.149
\tSig. (2-tailed)\t\t.001\t.161
\tSum of Squares and Cross-products\t400.500\t111.250\t-44.500
\tCovariance\t4.500\t1.250\t-.500
\tN\t90\t90\t90
b\tPearson Correlation\t.340**\t1\t.274*
\tSig. (2-tailed)\t.001\t\t<.001
\tCovariance\t1.250\t3.000\t.750
\tN\t90\t90\t90
c\tPearson Correlation\t-.149\t.274*\t1
\tSig. (2-tailed)\t.161\t<.001\t
\tCovariance\t-.500\t.750\t2.500
\tN\t90\t90\t90
** Correlation is significant at the 0.01 level (2-tailed).
"""

PRINTS = {
    "NumPy": (str(C), None),
    "NumPy's repr, wrapped": (">>> C\n" + np.array_repr(C.astype("f4"), max_line_width=22), None),
    "JSON": (json.dumps(C.tolist(), indent=1), None),
    "R": ("> C\n     [,1] [,2]  [,3]\n[1,]  4.5 1.25 -0.50\n[2,] 1.25 3 0.75\n[3,] -0.5 0.75 2.50\n", None),
    "R, wrapped": ("     [,1] [,2]\n[1,]  4.5 1.25\n[2,] 1.25 3\n[3,] -0.5 0.75\n     [,3]\n[1,] -0.5\n[2,] 0.75\n[3,] 2.5", None),
    "R, column names": ("        a    b     c\n[1,]  4.5 1.25 -0.50\n[2,] 1.25 3 0.75\n[3,] -0.5 0.75 2.50\n", ABC),
    "knitr": ("##     a    b\n## a  4.5 1.25\n## b 1.25 3\n## c -0.5 0.75\n##      c\n## a -0.5\n## b 0.75\n## c 2.5", ABC),
    "R, numbers as names": ("    7   12\n7  4.5 1.25\n12 1.25 3\n30 -0.5 0.75\n    30\n7 -0.5\n12 0.75\n30 2.5", ("7", "12", "30")),
    "R, spaces in names": (
        "       Site 1 Site 2\nSite 1 4.5 1.25\nSite 2 1.25 3\nSite 3 -0.5 0.75\n       Site 3\nSite 1 -0.5\nSite 2 0.75\nSite 3 2.5",
        ("Site 1", "Site 2", "Site 3"),
    ),
    "pandas": (pd.DataFrame(C, ABC, ABC).to_string(line_width=16) + "\n\n[3 rows x 3 columns]", ABC),
    "Stata": (
        ". correlate a b c, covariance\n(obs=90)\n\n     |    a     b\n-----+------\n   a |  4.5\n   b | 1.25     3\n"
        "   c |  -.5   .75\n\n     |    c\n-----+------\n   c |  2.5\n",
        ABC,
    ),
    "Stata, with p-values": (
        "     |  a  b  c\n-----+------\n   a |  4.5\n     |\n   b | 1.25* 3\n     | 0.001\n     |\n"
        "   c | -.5 .75* 2.5\n     | 0.2 0.01\n",
        ABC,
    ),
    "Stata's list": ("symmetric r(C)[3,3]\n       a     b     c\na    4.5\nb   1.25     3\nc    -.5   .75   2.5\n", ABC),
    "SPSS": (SPSS, ABC),
    "SPSS, with spaces": (SPSS.replace("\t", "   "), ABC),
    "SPSS, with decimal commas": (SPSS.replace(".", ",").replace("Sig,", "Sig."), ABC),
    "SPSS's items": ("Inter-Item Covariance Matrix\n\ta\tb\tc\na\t4.5\t1.25\t-.5\nb\t1.25\t3\t.75\nc\t-.5\t.75\t2.5", ABC),
    "SPSS's matrix": ("ROWTYPE_ VARNAME_ a b c\nN 90 90 90\nCOV a 4.5 1.25 -.5\nCOV b 1.25 3 .75\nCOV c -.5 .75 2.5", ABC),
    "stars": ("\ta\tb\tc\na\t4.5\t1.25**\t-.5\nb\t1.25**\t3\t.75*\nc\t-.5\t.75*\t2.5", ABC),
    "PHYLIP": ("3\na 4.5 1.25 -.5\nb 1.25 3 .75\nc -.5 .75 2.5", ABC),
    "Julia": ("3×3 Matrix{Float64}:\n 4.5 1.25 -0.5\n 1.25 3.0 0.75\n -0.5 0.75 2.5", None),
    "MATLAB": (
        "C =\n\n   1.0e+02 *\n\n  Columns 1 through 2\n\n 0.0450 0.0125\n 0.0125 0.0300\n -0.0050 0.0075\n\n"
        "  Column 3\n\n -0.0050\n 0.0075\n 0.0250\n",
        None,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", PRINTS)
def test_prints(tmp_path, name):
    text, labels = PRINTS[name]
    problem = built(written(tmp_path, text))[0]
    assert entries(problem).tolist() == C.tolist() and problem.labels == labels


def test_spss_leaves_the_diagonal_of_a_triangle_blank(tmp_path):
    rows = {"a": "--", "b": ".5\t--", "c": ".25\t.125\t--"}
    text = "".join(f"{name}\tPearson Correlation\t{row}\n\tN\t9\n" for name, row in rows.items())
    assert entries(built(written(tmp_path, text))[0])[0].tolist() == [1, 0.5, 0.25]


def test_spss_gives_its_correlations_if_it_has_no_covariances(tmp_path):
    book = openpyxl.Workbook()
    for line in SPSS.splitlines():
        if "Covariance" not in line:
            book.active.append(line.split("\t"))
    book.save(path := tmp_path / "output.xlsx")
    assert entries(built(path)[0])[1].tolist() == [0.34, 1, 0.274]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (str(np.eye(50)), "in place of some entries"),
        ("    a   b   c\nb 1.5\nc 2.5 3.5\nd 1.1 2.2 3.3", "distance"),
        ("4\na\nb 1.5\nc 2.5 3.5\nd 1.1 2.2 3.3", "distance"),
        (str(C)[:-9], "cut short"),
        (f"{C}\n{C}", "more than one"),
        (pd.DataFrame(np.eye(30)).add_prefix("s").to_string(max_cols=6), "left out"),
        (PRINTS["R, wrapped"][0].rpartition("\n")[0], "row"),
    ],
)
def test_prints_that_lack_entries_are_refused(tmp_path, text, cause):
    assert cause in refusal(written(tmp_path, text))
