"""Make the examples that ship with the package: python instances/make_examples.py [FOLDER]"""

import csv
import itertools
import sys
from pathlib import Path

import numpy as np
from sklearn.datasets import load_digits

STATIONS = 36
MONTHS = 120


def write(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def make_digits(folder):
    """The covariance of the 64 pixels of 1,797 handwritten digits. Whole-number sums make it reproducible."""
    pixels = load_digits().data.astype(np.int64)
    count, sums = len(pixels), pixels.sum(axis=0)
    covariance = (count * pixels.T @ pixels - np.outer(sums, sums)) / (count * (count - 1))
    names = [f"r{row}c{column}" for row in range(8) for column in range(8)]
    rows = ([name, *(f"{entry:.10g}" for entry in row)] for name, row in zip(names, covariance, strict=True))
    write(folder / "digits.csv", ["", *names], rows)


def make_stations(folder):
    """Synthetic stations: a Gaussian field with a range of 150 km, a gain for each station, and noise."""
    rng = np.random.default_rng(0)
    names = [f"S{number:02}" for number in range(1, STATIONS + 1)]
    east, north = rng.random((2, STATIONS))
    groups = np.char.add(np.where(north > 0.5, "north", "south"), np.where(east > 0.5, "east", "west"))
    costs = rng.integers(5, 21, size=STATIONS)
    sites = zip(names, (45 + 3 * north).round(3), (1 + 5 * east).round(3), costs, groups, strict=True)
    write(folder / "station-sites.csv", ["site", "latitude", "longitude", "cost", "group"], sites)

    distances = np.hypot(383 * (east - east[:, None]), 334 * (north - north[:, None]))
    field = rng.normal(size=(MONTHS, STATIONS)) @ np.linalg.cholesky(np.exp(-distances / 150)).T
    readings = 20 + rng.uniform(2, 4, size=STATIONS) * field + 0.5 * rng.normal(size=field.shape)
    months = np.datetime64("2010-01") + np.arange(MONTHS)
    rows = ([month, *(f"{value:.2f}" for value in row)] for month, row in zip(months, readings, strict=True))
    write(folder / "stations.csv", ["month", *names], rows)


def make_reactor(folder):
    """Made-up candidate runs. The reactor cannot stay at its highest temperature for its longest time."""
    runs = itertools.product((150, 175, 200), (10, 20, 30), ("Ni", "Pd", "Pt"))
    write(folder / "reactor.csv", ["temp", "time", "catalyst"], (run for run in runs if run[:2] != (200, 30)))


if __name__ == "__main__":
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "examples"
    target.mkdir(exist_ok=True)
    make_digits(target)
    make_stations(target)
    make_reactor(target)
