"""The score command in words, in JSON and in a table."""

import numpy as np
import pandas as pd
import pytest
from reference import objective_of, random_matrix, ranked_subsets

MATRIX = random_matrix("full", 9, seed=3)
NAMES = list("abcdefghi")
OPTIMUM, BEST = ranked_subsets(MATRIX, 3)[0]


@pytest.fixture(autouse=True)
def files(cli):
    pd.DataFrame(MATRIX, NAMES, NAMES).to_csv("c.csv")
    np.save("copies.npy", MATRIX[np.ix_([0, 1, 2, 0], [0, 1, 2, 0])])
    np.savez("none.npz", A=np.ones((1, 9)), b=[2])


def test_json_and_the_table_agree(cli):
    (found,) = cli("score c.csv --subset a,b --subset 2 -s 3 --json --output t.csv").objects
    assert [found["value"], found["best_value"]] == pytest.approx([objective_of(MATRIX, [0, 1, 2]), OPTIMUM])
    table = pd.read_csv("t.csv")
    assert table["label"].tolist() == NAMES
    assert table["prediction_variance"].tolist() == pytest.approx(found["prediction_variances"])
    assert table.index[table["chosen"] == 1].tolist() == [0, 1, 2]
    assert table.index[table["in_best"] == 1].tolist() == found["best_subset"] == BEST


def test_the_table_of_a_solve_has_each_members_turn(cli):
    (found,) = cli("solve c.csv -s 5 --json --output t.csv").objects
    assert pd.read_csv("t.csv").sort_values("order")["index"].tolist() == found["order"]


@pytest.mark.parametrize(
    ("words", "status", "opening", "line"),
    [
        (f"c.csv --subset {','.join(map(str, BEST))}", 0, "Proved best", "best swap none improves it"),
        (f"c.csv --subset {','.join(map(str, BEST))} --time-limit 0", 0, "Nothing better was found", "gap"),
        ("c.csv --subset a,b,c", 0, "Not the best", f"best subset {','.join(NAMES[i] for i in BEST)}, for"),
        ("c.csv --subset a,b,c --time-limit 0", 0, "Not the best: another", "best found"),
        ("c.csv --subset a,b,c --exclude a,b", 0, "Not allowed", "--exclude it holds 'a', 'b'"),
        ("copies.npy --subset 0,3", 0, "Singular", "redundant 3"),
        ("c.csv --subset a,b,c --constraints none.npz", 3, "Infeasible", "row 0 comes to 3, above"),
    ],
)
def test_the_verdict_in_words(cli, words, status, opening, line):
    ended = cli(f"score {words}")
    assert ended.status == status and ended.out.startswith(opening)
    assert line in " ".join(ended.out.split())


def test_a_long_heading_keeps_its_column(cli):
    heading, row, _ = cli(
        "approx c.csv -s 2,3 --method greedy --objective mutual-information"
    ).out.splitlines()
    assert heading.index("chosen") == row.rindex(" ") + 1
