"""Tables of readings as archives publish them give the clean table; their look-alikes stay as they are."""

import numpy as np
import pandas as pd
import pytest
from inputs import built, refusal, written

RNG = np.random.default_rng(5)
X = (20 + 2 * RNG.normal(size=(70, 6)) + RNG.normal(size=(70, 1))).round(2)
NAMES = tuple("ABCDEF")
FRAME = pd.DataFrame(X, columns=NAMES)
DAYS = pd.date_range("1987-12-10", periods=70)
HOURS = pd.date_range("2021-02-27 05:00", periods=70, freq="3h")
VISITS = pd.DatetimeIndex(np.sort(RNG.choice(pd.date_range("2003-01-01", periods=900), 70, replace=False)))


@pytest.fixture
def read(tmp_path, load_quietly):
    def read(frame, *, header=True, sep=",", **options):
        path = written(tmp_path, frame.to_csv(index=False, header=header, sep=sep))
        return load_quietly(path, from_="samples", **options)

    return read


def beside(columns, frame=FRAME):
    return pd.concat([*(pd.Series(np.asarray(v), name=k.strip()) for k, v in columns.items()), frame], axis=1)


@pytest.mark.parametrize(
    ("names", "numbers"),
    [
        (["1100", "1102", "1104", "1106", "1108", "1110"], X),
        (["851.37", "853.02", "856.9", "857.11", "860.5", "866.25"], X),
        (["4000.5", "3998.6", "3996.7", "3994.7", "3992.8", "3990.9"], X),
        (["18.5", "19.5", "20.5", "21.5", "22.5", "23.5"], X),
        (["1900", "1950", "2000", "2050", "2100", "2150"], (100 * X).round()),
        (["72503", "14732", "94728", "13739", "54743", "4781"], X.round()),
        (["021", "019", "024", "017", "020", "022"], X.round()),
        (["901.5", "903.5", "905.5", "907.5", "909.5", "octane"], X),
        (["(1)", "(2)", "(3)", "(4)", "(5)", "(6)"], X),
    ],
)
@pytest.mark.parametrize(
    "first", [{}, {"sample": [f"s{i}" for i in range(70)]}, {"date": DAYS, "by": ["me"] * 70}]
)
def test_a_header_of_numbers_labels_the_columns(read, names, numbers, first):
    loaded = read(beside(first, pd.DataFrame(numbers, columns=names)))
    assert loaded.labels == tuple(names) and np.array_equal(loaded.numbers, numbers)


@pytest.mark.parametrize("names", [[0.5, 1, 2, 5, 20, 50], [19.95, 19.96, 19.99, 20.04, 20.05, 20.11]])
def test_an_uneven_scale_is_never_taken_for_readings(tmp_path, names):
    assert "--header" in refusal(written(tmp_path, FRAME.to_csv(index=False, header=names)), from_="samples")


def test_a_first_row_that_may_be_either_is_refused(tmp_path):
    path = written(
        tmp_path, FRAME.to_csv(index=False, header=["310.2", "95.5", "712.1", "88.8", "402.7", "150.3"])
    )
    assert "--header" in refusal(path, from_="samples")
    assert built(path, from_="samples", header=True)[0].labels[0] == "310.2"
    assert built(path, from_="samples", header=False)[0].labels is None


@pytest.mark.parametrize(
    "calendar",
    [
        {"Yr": DAYS.year % 100, "Mo": DAYS.month, "Dy": DAYS.day},
        {"#YY": HOURS.year, "MM": HOURS.month, "DD": HOURS.day, "hh": HOURS.hour, "mm": HOURS.minute},
        {"Tag": VISITS.day, "Monat": VISITS.month, "Jahr": VISITS.year, "Wochentag": VISITS.day_of_week},
        {"année": DAYS.year, "mois": DAYS.month, "jour": DAYS.day},
        {"Año": VISITS.year, "Mes": VISITS.month, "Día": VISITS.day},
        {"年": HOURS.year, "月": HOURS.month, "日": HOURS.day, "時": HOURS.hour},
        {"mwaka": VISITS.year, "mwezi": VISITS.month, "siku": VISITS.day},
        {"y": VISITS.year[::-1] % 100, "m": VISITS.month[::-1], "d": VISITS.day[::-1]},
        {"YR": DAYS.year, "MO": RNG.permutation(DAYS.month), "DY": RNG.permutation(DAYS.day)},
        {"DOY": DAYS.day_of_year, "day_of_week": DAYS.day_of_week, "wk": DAYS.isocalendar().week},
        {"STN": [260] * 70, "YYYYMMDD": HOURS.strftime("%Y%m%d"), "HH": HOURS.hour},
        {"hr": HOURS.hour, "weekday": HOURS.day_name()},
        {"Time (s)": np.arange(70) / 4, "decimal_year": 2000 + np.arange(70) / 12},
        {"No": np.arange(1, 71), "obs_month": DAYS.month},
    ],
    ids=lambda calendar: " ".join(calendar),
)
def test_calendars_are_set_aside_and_named(read, calendar):
    for frame in (beside(calendar), beside(calendar)[[*NAMES, *calendar]]):
        loaded = read(frame)
        assert loaded.labels == NAMES and np.array_equal(loaded.numbers, X)
        assert all(name in loaded.summary for name in calendar)


@pytest.mark.parametrize("times", [DAYS, HOURS, VISITS])
def test_calendars_need_no_header(read, times):
    calendar = {"y": times.year % 100, "m": times.month, "d": times.day}
    calendar |= {"h": times.hour} if times is HOURS else {}
    assert np.array_equal(read(beside(calendar), header=False, sep=" ").numbers, X)


def test_a_doubtful_month_is_refused_until_it_is_settled(read, tmp_path):
    frame = beside({"year": DAYS.year, "Mo": RNG.integers(1, 13, 70)})
    assert "'Mo' may hold a part of the date" in refusal(frame, from_="samples")
    assert read(frame, ignore="Mo").labels == NAMES
    assert read(frame, columns=["Mo", "A"]).labels == ("Mo", "A")
    assert read(frame, columns="3,4", header=False).numbers.tolist() == X[:, :2].tolist()
    assert "did you mean 'Mo'" in refusal(frame, from_="samples", ignore="mo")


@pytest.mark.parametrize("code", [-200, -99, -999, -9999, 999.9, 9999, 99.0, -99.99, -32768, 1e30, -9.9])
def test_codes_are_gaps(read, code):
    holes = np.zeros(X.shape, dtype=bool)
    holes[[0, 9, 40], 2] = holes[33, 4] = True
    expected = np.where(holes, np.nan, X)
    loaded = read(FRAME.mask(holes, code))
    assert np.array_equal(loaded.numbers, expected, equal_nan=True)
    assert f"4 missing (written {code:g})" in loaded.summary
    assert np.array_equal(read(FRAME.mask(holes, code), missing="none").numbers, np.where(holes, code, X))


@pytest.mark.parametrize("row", [0, 500, 1002])
def test_a_code_is_found_anywhere_in_a_tall_table(load_quietly, row):
    tall = RNG.normal(size=(1003, 3))
    tall[row, 1] = -999
    loaded = load_quietly(tall, from_="samples")
    assert np.isnan(loaded.numbers[row, 1]) and loaded.account.gaps == [0, 1, 0]


def test_codes_among_readings_that_vary_widely(read, load_quietly):
    wide = RNG.lognormal(5, 1, size=(70, 3)).round()
    coded = np.where(RNG.random(wide.shape) < 0.1, -200, wide)
    coded[5, 0] = -9999
    assert np.array_equal(np.isnan(read(pd.DataFrame(coded, columns=[*"abc"])).numbers), coded < 0)
    singles = np.where(X > 24, -999.9, X).astype(np.float32)
    assert np.array_equal(np.isnan(load_quietly(singles, from_="samples").numbers), X > 24)


@pytest.mark.parametrize("code", [-555.5, -1, "MM", "---", "kaputt"])
def test_other_codes_can_be_stated(read, code):
    frame = FRAME.astype(object).mask(X > 24, code)
    assert np.array_equal(np.isnan(read(frame, missing=[code]).numbers), X > 24)
    if code in ("MM", "---"):
        assert np.array_equal(np.isnan(read(frame).numbers), X > 24)
    else:
        assert (f"--missing {code}" if code != "kaputt" else code) in refusal(frame, from_="samples")


@pytest.mark.parametrize(
    "columns",
    [
        {"pressure": np.append((990 + 9 * RNG.random(67)).round(1), [999.9] * 3)},
        {"rssi": np.maximum(RNG.normal(-88, 8, 70).round(), -99)},
        {"humidity": np.minimum(RNG.normal(90, 9, 70).round(), 99)},
        {"Y": RNG.integers(5, 60, 70), "Mo": RNG.integers(1, 9, 70), "Mn": RNG.integers(20, 50, 70)},
        {"Y": RNG.integers(5, 60, 70), "Mo": RNG.integers(1, 9, 70), "Dy": RNG.integers(1, 9, 70)},
        {"HR": RNG.integers(55, 110, 70), "DD": RNG.integers(0, 360, 70), "time": RNG.random(70)},
        {"on": RNG.integers(0, 2, 70), "sign": RNG.choice([-1, 1], 70), "rain": RNG.poisson(0.4, 70) * 0.2},
        {"sensor": RNG.integers(0, 9, 70), "score": RNG.integers(1, 6, 70)},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_readings_that_look_like_something_else_stay(read, columns):
    frame = beside(columns)
    assert np.array_equal(read(frame).numbers, frame.to_numpy())


def test_a_stuck_start_is_no_header(read):
    stuck = np.vstack([X[:1], np.tile(X[1], (250, 1)), X])
    assert np.array_equal(read(pd.DataFrame(stuck), header=False).numbers, stuck)


def test_random_readings_without_a_header_stay(read):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        shape, scale = (rng.integers(8, 60), rng.integers(3, 9)), rng.choice([3, 30, 300])
        numbers = (scale * (rng.normal(size=shape) + rng.choice([0, 4]))).round(rng.choice([0, 2]))
        assert np.array_equal(read(pd.DataFrame(numbers), header=False).numbers, numbers), seed


LONG = FRAME.assign(date=DAYS).melt("date", var_name="site", value_name="pm10")
NUMBERED = LONG.assign(site=LONG.site.map(lambda name: 100 + ord(name)))


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (LONG, {}),
        (LONG[["site", "pm10", "date"]].sort_values(["date", "site"]), {}),
        (LONG, {"header": False}),
        (LONG.assign(date=np.tile(np.arange(70) / 2, 6)).set_axis(["runde", "ort", "pm"], axis=1), {}),
        (LONG.rename(columns={"site": "Ort", "date": "wann"}), {}),
        (LONG.assign(unit="µg", lat=LONG.site.map(ord) / 2, country="NL"), {}),
        (LONG.assign(date=np.tile(np.arange(70), 6)).rename(columns={"date": "t"}), {}),
        (
            beside(
                {"year": np.tile(DAYS.year, 6), "doy": np.tile(DAYS.day_of_year, 6)}, LONG[["site", "pm10"]]
            ),
            {},
        ),
        (LONG.assign(wind=RNG.random(420)), {"columns": "pm10"}),
        (LONG.assign(wind=RNG.random(420)), {"columns": "date,site,pm10"}),
        (LONG.assign(n=RNG.random(420)).rename(columns={"pm10": "value"}), {}),
        (NUMBERED.rename(columns={"site": "station_id"}), {}),
        (NUMBERED.rename(columns={"site": "pegel"}), {}),
        (NUMBERED[["site", "date", "pm10"]], {}),
    ],
)
def test_long_tables(read, frame, options):
    loaded = read(frame, **options)
    assert np.array_equal(loaded.numbers, X)
    assert loaded.labels in (NAMES, tuple(str(100 + ord(name)) for name in NAMES))


def test_a_row_of_dashes_for_units_is_no_observation(read):
    assert np.array_equal(read(pd.concat([pd.DataFrame("-", [0], NAMES), FRAME])).numbers, X)


def test_long_tables_with_gaps_and_doubts(read, tmp_path):
    assert np.isnan(read(LONG.drop(index=75)).numbers).nonzero() == ([5], [1])
    assert "'A' has several readings" in refusal(pd.concat([LONG, LONG[:1].assign(pm10=1)]), from_="samples")
    damaged = LONG.assign(site="s" + NUMBERED.site.astype(str), pm10=["#DIV/0!", *LONG.pm10[1:]])
    assert "row 2, column 'pm10'" in refusal(written(tmp_path, damaged.to_csv(index=False)), from_="samples")
    panel = LONG.assign(wind=RNG.random(420))
    assert "--columns" in refusal(panel, from_="samples")
    assert read(panel, ignore="site").labels == ("pm10", "wind")
    bare = NUMBERED.assign(date=np.tile(np.arange(70), 6)).to_csv(header=False, index=False)
    assert "header" in refusal(written(tmp_path, bare), from_="samples")


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("$10.3", 10.3), ("(3.6)", -3.6), ("3.6-", -3.6), ("１２．５", 12.5), ("－７", -7), ("-$4", -4),
        ("($1,204.50)", -1204.5), ("2.5 €", 2.5), ("EUR 8", 8), ("£ 3", 3), ("12.5%", 0.125),
    ],
)  # fmt: skip
def test_numbers_as_spreadsheets_show_them(read, cell, number):
    frame = FRAME.astype(object)
    frame.loc[3, "B"] = cell
    assert read(frame).numbers[3, 1] == number
