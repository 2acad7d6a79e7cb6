"""Replacing a file on a system that holds it open for a moment, as Windows does."""

from pathlib import Path

import pytest

from mesp_bnc.support import disk


@pytest.mark.parametrize(("refusals", "content"), [(2, b"new"), (3, b"old")])
def test_a_refused_replacement_is_tried_again(refusals, content, tmp_path, monkeypatch):
    (target := tmp_path / "file").write_bytes(b"old")
    left, replace = iter(range(refusals)), Path.replace

    def held(draft, target):
        for _ in left:
            raise PermissionError
        replace(draft, target)

    monkeypatch.setattr(disk, "REPLACE_WAITS", (0, 0))
    monkeypatch.setattr(Path, "replace", held)
    try:
        with disk.whole_file(target) as file:
            file.write(b"new")
    except PermissionError:
        assert content == b"old"
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]
