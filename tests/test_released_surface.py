"""What programs written against the first release rely on."""

import inspect

import pytest

import mesp_bnc

KEYWORDS = {
    "approximate": {
        "method": "sampling-local-search",
        "seed": 0,
        "time_limit": None,
        "draws": None,
        "theta": None,
    },
    "bound": {"method": "best", "time_limit": None, "accuracy": None},
    "verify": {"recheck": 0},
}
MEMBER = "s rank index label conditional_variance n objective method seconds value entropy status bound gap"
COLUMNS = {
    "solve": f"{MEMBER} nodes",
    "approx --method greedy": f"{MEMBER} guarantee guarantee_statement accuracy draws repaired",
}


@pytest.mark.parametrize("name", KEYWORDS)
def test_a_signature_shows_its_keywords_and_defaults(name):
    parameters = inspect.signature(getattr(mesp_bnc, name)).parameters
    assert {key: each.default for key, each in parameters.items()}.items() >= KEYWORDS[name].items()


@pytest.mark.parametrize("command", COLUMNS)
def test_new_columns_come_after_the_released_ones(cli, tmp_path, command):
    table, released = tmp_path / "out.csv", COLUMNS[command].split()
    assert cli("", *command.split(), "digits", "-s", "2", "--output", str(table)).status == 0
    assert table.read_text().splitlines()[0].replace('"', "").split(",")[: len(released)] == released
