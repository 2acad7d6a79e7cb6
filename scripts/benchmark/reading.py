"""Time and memory of reading tables of 1 and 10 million cells, beside pandas.read_csv.

    python scripts/benchmark/reading.py [--cells 1000000 10000000] [--tables plain gaps] [--repeats 3]

prints a Markdown table. Each reading runs in a new process; the time is the least CPU time of the repeats,
and the memory is what the reading adds to the peak of the process. The exit status is 1 if plain CSV takes
more than TARGET times as long as pandas.
"""

import argparse
import math
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

TARGET = 3


def readings(cells, width=100, digits=3):
    numbers = np.random.default_rng(0).normal(20, 5, (cells // width, width))
    return pd.DataFrame(numbers if digits is None else numbers.round(digits)).add_prefix("s")


def dated(cells, width):
    frame = readings(cells, width - 1)[: cells // width]
    return frame.set_index(pd.date_range("2000-01-01", periods=len(frame), freq="min", name="date"))


def gappy(cells):
    frame = readings(cells)
    return frame.mask(np.random.default_rng(1).random(frame.shape) < 0.05)


def square(cells):
    frame = readings(math.isqrt(cells) ** 2, math.isqrt(cells))
    return frame.set_axis(frame.columns).add(frame.to_numpy().T).round(3)


def long(cells):
    return dated(cells // 3, 101).melt(var_name="site", ignore_index=False)


def as_csv(make, index=False, **how):
    return lambda cells, path: make(cells).to_csv(path, index=index, **how)


def as_netcdf(cells, path):
    import xarray

    xarray.DataArray(readings(cells).to_numpy(), dims=("time", "station")).to_netcdf(path, engine="h5netcdf")


def as_rds(cells, path):
    import rdata

    rdata.write_rds(path, readings(cells), compression=None)


# What it is, how it is written, and the arguments of read_csv if it is text.
TABLES = {
    "plain": ("100 columns, 3 decimals", as_csv(readings), {}),
    "digits": ("100 columns, 17 digits", as_csv(partial(readings, digits=None)), {}),
    "narrow": ("5 columns", as_csv(partial(readings, width=5)), {}),
    "wide": ("20,000 columns", as_csv(partial(readings, width=20_000)), {}),
    "square": ("a labelled matrix", as_csv(square, index=True), {}),
    "dated": ("a date and 9 columns", as_csv(partial(dated, width=10), index=True), {}),
    "gaps": ("5% empty cells", as_csv(gappy), {}),
    "commas": ("decimal commas", as_csv(readings, sep=";", decimal=","), {"sep": ";", "decimal": ","}),
    "long": ("date, site, value", as_csv(long, index=True), {}),
    "gzip": (
        "gzip",
        as_csv(readings, compression={"method": "gzip", "compresslevel": 1}),
        {"compression": "gzip"},
    ),
    "parquet": ("Parquet", lambda cells, path: readings(cells).to_parquet(path), None),
    "netcdf": ("NetCDF", as_netcdf, None),
    "rds": ("R", as_rds, None),
}
PLAIN = ("plain", "digits", "narrow", "wide", "square", "dated", "gaps")


def write(name, cells, path):
    TABLES[name][1](cells, path)


def measure(name, path, with_pandas):
    """Seconds and megabytes, without those of importing."""
    import scipy.io  # noqa: F401

    from mesp_bnc.inputs.loading import load

    warnings.simplefilter("ignore")
    before, started = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    if with_pandas:
        pd.read_csv(path, **TABLES[name][2])
    else:
        load(path, from_="covariance" if name == "square" else "samples")
    added = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return time.process_time() - started, added / (2**20 if sys.platform == "darwin" else 2**10)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--cells", type=int, nargs="+", default=[10**6, 10**7])
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--repeats", type=int, default=3)
    options, worst = parser.parse_args(), 0
    print("| table | cells | file, MB | seconds | MB | pandas, seconds | pandas, MB | ratio |")
    print("| --- |" + " ---: |" * 7)
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        path = Path(folder, "table")
        for name in options.tables:
            for cells in options.cells:
                pool.apply(write, (name, cells, path))
                ours, *theirs = (
                    min(pool.apply(measure, (name, path, with_pandas)) for _ in range(options.repeats))
                    for with_pandas in [False, True][: 1 + (TABLES[name][2] is not None)]
                )
                row = [TABLES[name][0], f"{cells:,}", f"{path.stat().st_size / 2**20:.0f}"]
                row += [
                    text for seconds, size in (ours, *theirs) for text in (f"{seconds:.2f}", f"{size:.0f}")
                ]
                row += [f"{ours[0] / theirs[0][0]:.1f}"] if theirs else [""] * 3
                worst = max(worst, ours[0] / theirs[0][0] if name in PLAIN else 0)
                print(f"| {' | '.join(row)} |", flush=True)
    return int(worst > TARGET)


if __name__ == "__main__":
    sys.exit(main())
