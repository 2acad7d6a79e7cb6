"""Files as people save them give the clean file's matrix, or a message that names the cause."""

import gzip
import io
import pickle
import unicodedata

import numpy as np
import openpyxl
import pandas as pd
import pytest
from inputs import built, entries, refusal, written
from reference import benchmark_file
from scipy import io as scipy_io
from scipy import sparse

from mesp_bnc.inputs.building.problems import load

C = np.array([[4.5, 1.25, -0.5], [1.25, 3.0, 0.75], [-0.5, 0.75, 2.5]])
BARE = "4.5,1.25,-0.5\n1.25,3.0,0.75\n-0.5,0.75,2.5\n"
ABC = ("a", "b", "c")


def labelled(rows=ABC, header=",a,b,c"):
    lines = [f"{label},{line}" for label, line in zip(rows, BARE.splitlines(), strict=True)]
    return "\n".join([header, *lines] if header else lines) + "\n"


FULL = labelled()
PLACES = ("Zürich", "São Paulo", "Nice")
CITIES = ("Москва", "Казань", "Самара")
ACCENTED = labelled(PLACES, ",Zürich,São Paulo,Nice")

SAME_IN_SILENCE = {
    "bare": (BARE, None),
    "header": ("a,b,c\n" + BARE, ABC),
    "label column": (labelled(header=""), ABC),
    "both": (FULL, ABC),
    "named corner": ("site" + FULL, ABC),
    "pandas": (pd.DataFrame(C).to_csv(), ("0", "1", "2")),
    "pandas, no index": (pd.DataFrame(C).to_csv(index=False), ("0", "1", "2")),
    "pandas, no header": (pd.DataFrame(C).to_csv(header=False), ("0", "1", "2")),
    "pandas, named columns": (pd.DataFrame(C, columns=ABC).to_csv(), ABC),
    "R write.csv": (labelled(('"1"', '"2"', '"3"'), '"","V1","V2","V3"'), ("V1", "V2", "V3")),
    "R write.table": (labelled(('"a"', '"b"', '"c"'), '"a","b","c"').replace(",", " "), ABC),
    "R names": (labelled(("New York", "101", "c"), ",New.York,X101,c"), ("New York", "101", "c")),
    "numpy header": ("# a,b,c\n" + BARE, ABC),
    "Octave": ("# Created by Octave\n# name: C\n# rows: 3\n" + BARE.replace(",", " "), None),
    "tabs": (FULL.replace(",", "\t"), ABC),
    "tabs, spaces in labels": (labelled(("s 1", "s 2", "s 3"), "").replace(",", "\t"), ("s 1", "s 2", "s 3")),
    "aligned": (pd.DataFrame(C, ABC, ABC).to_string(), ABC),
    "markdown": ("```\n|a|b|c|\n|---|---|---|\n|" + BARE.replace(",", "|").replace("\n", "|\n|"), ABC),
    "decimal commas": (FULL.replace(",", ";").replace(".", ","), ABC),
    "decimal commas, spaces": (BARE.replace(",", " ").replace(".", ","), None),
    "declared separator": ("sep=;\n" + FULL.replace(",", ";"), ABC),
    "byte-order mark": (BARE.encode("utf-8-sig"), None),
    "UTF-16": (ACCENTED.encode("utf-16"), PLACES),
    "UTF-16, no mark": (ACCENTED.encode("utf-16-be"), PLACES),
    "decomposed accents": (unicodedata.normalize("NFD", ACCENTED), PLACES),
    "old line ends": (FULL.replace("\n", "\r"), ABC),
    "empty rows": ("\n" + FULL.replace("\n", "\n,,,\n \n"), ABC),
    "trailing separators": (FULL.replace("\n", ",\n"), ABC),
    "Fortran": (BARE.replace("1.25", "0.125D+01").replace("0.75", "7.5d-1"), None),
    "typographic minus": (BARE.replace("-", "−"), None),
    "wrapped": ("4.5 1.25\n-0.5 1.25 3.0 0.75 -0.5\n0.75\n2.5", None),
    "wrapped on three lines": ("4.5 1.25 -0.5 1.25\n3.0 0.75 -0.5 0.75\n2.5", None),
    "one line": (BARE.replace("\n", ","), None),
    "one column": (BARE.replace(",", "\n"), None),
    "other order": (pd.DataFrame(C, ABC, ABC)[["c", "a", "b"]].to_csv(), ABC),
    "markup": (labelled(("=1+1", "[red]", "$x$"), ",=1+1,[red],$x$"), ("=1+1", "[red]", "$x$")),
    "gzip": (gzip.compress(FULL.encode()), ABC),
}  # fmt: skip

SAME_WITH_A_NOTE = {
    "title": ("Covariance of 3 stations, 2020\n\n" + FULL, ABC, "Covariance of 3"),
    "title, no header": ("My matrix\n" + BARE, None, "My matrix"),
    "title, wrapped": ("The matrix\n" + BARE.replace(",", "\n"), None, "row 1"),
    "details": ("Exported:,2020\nRows:,3\n" + FULL, ABC, "row 1, 2"),
    "group names": (",north,north,south\n" + FULL, ABC, "north"),
    "units": (labelled(header=",a,b,c\nunit,mm,mm,mm"), ABC, "mm"),
    "footer": (FULL + "Total,5.25,5,2.75\nSource: a survey\n", ABC, "Total"),
    "code page": (ACCENTED.encode("cp1252"), PLACES, "cp1252"),
    "Cyrillic": (labelled(CITIES, "").encode("cp1251"), CITIES, "cp1251"),
    "station numbers": (labelled(("101", "7", "33"), "id,101,7,33"), ("101", "7", "33"), "as labels"),
    "labels like numbers": (labelled(("007", "1_2", "NA"), ",007,1_2,NA"), ("007", "1_2", "NA"), "as labels"),
    "station numbers above": ("101,7,33\n" + BARE, ("101", "7", "33"), "--no-header"),
    "lower, ragged": ("4.5\n1.25 3\n-0.5 0.75 2.5", None, "lower triangle"),
    "upper, ragged": ("4.5 1.25 -0.5\n3 0.75\n2.5", None, "upper triangle"),
    "lower, labelled": (",a,b,c\na,4.5\nb,1.25,3\nc,-0.5,0.75,2.5", ABC, "lower triangle"),
    "upper, empty": ("4.5,1.25,-0.5\n,3,0.75\n,,2.5", None, "upper triangle"),
    "lower, NA": ("4.5,NA,NA\n1.25,3,NA\n-0.5,0.75,2.5", None, "lower triangle"),
    "upper, zeros": ("4.5,1.25,-0.5\n0,3,0.75\n0,0,2.5", None, "upper triangle"),
}  # fmt: skip


@pytest.mark.parametrize("name", [*SAME_IN_SILENCE, *SAME_WITH_A_NOTE])
def test_text_gives_the_clean_matrix(tmp_path, name):
    content, labels, *expected = (SAME_IN_SILENCE | SAME_WITH_A_NOTE)[name]
    problem, notes = built(written(tmp_path, content))
    assert np.array_equal(entries(problem), C)
    assert problem.labels == labels
    assert expected[0] in notes if expected else not notes
    assert problem.origin.digest == built(C)[0].origin.digest


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "n/a", "#DIV/0!", "about 4", "1_0"])
@pytest.mark.parametrize(("row", "column"), [(0, 0), (0, 2), (1, 0), (2, 2)])
def test_a_bad_cell_is_named(tmp_path, cell, row, column):
    """A bad corner must not turn the first row and column into labels."""
    cells = [line.split(",") for line in BARE.split()]
    cells[row][column] = cell
    assert f"row {row + 1}, column {column + 1} " in refusal(
        written(tmp_path, "\n".join(map(",".join, cells)))
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b,c\n", "no numbers"),
        (FULL.replace("3.0", "x"), "row 3 ('b'), column 'b' holds 'x'"),
        (FULL.replace("3.0,", ""), "row 3 has 3 cells"),
        (FULL.replace("\nb,", "\nz,"), "only one has 'b', 'z'"),
        (BARE + "1.5,2,3\n", "--from samples"),
        ("1 2 3 4 5 6 7 8\n9 8 7 6 5 4 3 2\n", "not square"),
        (FULL.replace("\nb,", '\n"b,'), "line 3 cannot be split; is a quote left open?"),
        ("2,1+2j\n1-2j,5\n", "complex"),
        ("2,000\t1,000\n1,000\t3,000\n", "decimals or thousands"),
        (b"\x00\x01\xff\xfe\x07" * 9, "neither text"),
        (pickle.dumps(C), "pickle"),
        (b"\xd0\xcf\x11\xe0" + bytes(200), ".xls"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), "-v7"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_refusals_name_the_cause(tmp_path, content, cause):
    assert cause in refusal(written(tmp_path, content))


@pytest.mark.parametrize(
    "text", ['"4,500.5","1,250"\n"1,250",3000', "4.500,5;1.250\n1.250;3000", "4 500,5;1 250\n1 250;3000"]
)
def test_thousands_are_read_where_the_decimal_mark_shows(tmp_path, text):
    assert entries(built(written(tmp_path, text))[0]).tolist() == [[4500.5, 1250], [1250, 3000]]


def test_many_short_lines(tmp_path):
    matrix = np.eye(30) + np.outer(*[np.arange(30)] * 2)
    np.savetxt(path := tmp_path / "long.txt", matrix.reshape(-1, 3))
    assert np.array_equal(entries(built(path)[0]), matrix)
    np.savetxt(path, np.arange(900).reshape(-1, 3) / 7)
    assert "300 rows and 3 columns" in refusal(path)


def test_header_can_be_stated(tmp_path):
    path = written(tmp_path, "0.5,1.5,2.5\n" + BARE)
    assert built(path, header=True)[0].labels == ("0.5", "1.5", "2.5")
    assert "not square" in refusal(written(tmp_path, "101,7,33\n" + BARE), header=False)


WRITERS = {
    "npy": lambda file: np.save(file, np.asfortranarray(C).astype(">f4")),
    "npz": lambda file: np.savez(file, names=ABC, cov=C, samples=np.ones((5, 3)), n=[[3]]),
    "sparse npz": lambda file: sparse.save_npz(file, sparse.csr_array(C)),
    "mat": lambda file: scipy_io.savemat(file, {"K": C, "n": 3, "b": np.ones(3), "title": "text"}),
    "sparse mat": lambda file: scipy_io.savemat(file, {"C": sparse.csc_array(C)}, do_compression=True),
    "mat 4": lambda file: scipy_io.savemat(file, {"C": C}, format="4"),
    "mtx": lambda file: scipy_io.mmwrite(file, C),
    "sparse mtx": lambda file: scipy_io.mmwrite(file, sparse.coo_array(C), symmetry="symmetric"),
    "xlsx": lambda file: pd.DataFrame(C, ABC, ABC).to_excel(file, startrow=2, startcol=1),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_binary_files_are_known_by_content(tmp_path, monkeypatch, kind):
    buffer = io.BytesIO()
    WRITERS[kind](buffer)
    content = buffer.getvalue()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
    for source in (written(tmp_path, content, "no extension"), "-"):
        assert np.array_equal(entries(built(source)[0]), C)
    refusal(written(tmp_path, content[: len(content) * 2 // 5]))


def test_several_square_arrays_are_a_choice(tmp_path):
    np.savez(path := tmp_path / "two.npz", first=np.eye(3), second=C)
    assert "'first (3 x 3)', 'second (3 x 3)': choose one with --key" in refusal(path)
    assert np.array_equal(entries(built(path, key="second")[0]), C)
    assert "no numeric array 'third'" in refusal(path, key="third")


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_objects_are_never_unpickled(tmp_path, save):
    buffer = io.BytesIO()
    save(buffer, C.astype(object))
    assert "never loaded" in refusal(written(tmp_path, buffer.getvalue()))


def test_workbook_sheets_and_formulas(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("data")
    for row in [["=1+1", "b", "c"], *C.tolist()]:
        sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    problem, notes = built(path)
    assert problem.labels == ("=1+1", "b", "c")
    assert "'data' is read" in notes

    book.copy_worksheet(sheet)["B3"] = "=1+2"
    book.save(path)
    assert "--key" in refusal(path)
    assert np.array_equal(entries(built(path, key="data")[0]), C)
    assert "row 3, column 'b' holds '=1+2'" in refusal(path, key="data Copy", from_="samples")


def test_too_many_candidates_are_refused_from_the_header(tmp_path):
    """None of these holds its numbers, so reading on would give another message."""
    buffer = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        buffer, {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 2}
    )
    market = "%%MatrixMarket matrix array real general\n100000 100000\n1\n"
    for content in (buffer.getvalue(), market, ("1," * 30_000 + "\n") * 2):
        assert "20,000 candidates" in refusal(written(tmp_path, content))


def test_missing_files(tmp_path):
    assert "there is no file" in refusal(tmp_path / "absent.csv")
    assert "folder" in refusal(tmp_path)
    assert "digits" in refusal("digit")


@pytest.mark.parametrize("order", [63, 124])
def test_published_wrapped_text(order):
    text, matlab = (load(benchmark_file(name)).numbers for name in (f"Data{order}.dms", f"data{order}.mat"))
    np.testing.assert_allclose(text, matlab, atol=1e-12)
