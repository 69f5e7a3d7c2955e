import pytest

import whitebox_mpc as wb
from tests.disks import fill_disk, hold_open
from whitebox_mpc.storage import read_cached, write_atomically, write_cached


@pytest.fixture
def table(tmp_path):
    (tmp_path / "table.csv").write_bytes(b"old")
    return tmp_path / "table.csv"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_file_that_is_open_for_a_moment_is_replaced(table, monkeypatch):
    hold_open(monkeypatch, table.name, attempts=3)
    write_atomically(table, b"new")
    assert contents(table.parent) == {"table.csv": b"new"}


def test_a_file_that_stays_open_is_kept_and_the_user_is_asked_to_close_it(table, monkeypatch):
    hold_open(monkeypatch, table.name)
    with pytest.raises(wb.InputError, match=r"table\.csv: .* has it open, close it"):
        write_atomically(table, b"new")
    assert contents(table.parent) == {"table.csv": b"old"}


def test_a_full_disk_keeps_the_old_file(table, monkeypatch):
    fill_disk(monkeypatch, table.parent)
    with pytest.raises(wb.InputError, match="Free some space, or choose another place"):
        write_atomically(table, b"new")
    assert contents(table.parent) == {"table.csv": b"old"}


def test_a_failure_in_the_cache_says_how_to_move_it(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    fill_disk(monkeypatch, tmp_path)
    with pytest.raises(wb.InputError, match="or set NUMBA_CACHE_DIR"):
        write_atomically(tmp_path / "state", b"new")


def test_no_cut_or_changed_byte_of_a_cached_file_goes_unnoticed(tmp_path):
    path = tmp_path / "new" / "entry"
    assert write_cached(path, b"content") and read_cached(path) == b"content"
    stored = path.read_bytes()
    for at, byte in enumerate(stored):
        for damaged in (stored[:at], stored[:at] + bytes([byte ^ 1]) + stored[at + 1 :]):
            path.write_bytes(damaged)
            assert read_cached(path) is None
