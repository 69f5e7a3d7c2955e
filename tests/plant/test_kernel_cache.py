import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from runpy import run_path

import numba
import numpy as np
import pytest

import whitebox_mpc as wb
from tests.disks import fill_disk
from whitebox_mpc import storage
from whitebox_mpc.plant.engine import compiler, machine_code

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

DAMAGE = {
    "empty": lambda content: b"",
    "cut": lambda content: content[: len(content) // 2],
    "zeros": lambda content: bytes(len(content)),
    # It still loads: only a checksum keeps it from being run.
    "one bit": lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:],
}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    for name in ("kernel_folder", "cache_folder"):
        monkeypatch.setattr(compiler, name, getattr(compiler, name).__wrapped__)
    storage._warn_once.cache_clear()
    return tmp_path / "cache"


@contextmanager
def compiling():
    kernels = []
    with compiler.on_compiling(lambda: kernels.append(1)):
        yield kernels


@pytest.fixture
def start(tmp_path, cache):
    """Return a function that uses a generated kernel as a new process would: (value, compiled)."""

    def call(factor=2, argument=3.0):
        file = tmp_path / "generated.py"
        file.write_text(f"def scale(x):\n    return {factor} * x\n")
        with compiling() as compiled:
            value = compiler.entry_point(run_path(file)["scale"])(argument)
        return value, bool(compiled)

    return call


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock"]


def test_a_kernel_is_compiled_once_for_each_source_and_signature(start):
    variants = [{}, {"factor": 5}, {"argument": 4}]
    for compiled in (True, False):
        assert [start(**variant) for variant in variants] == [(x, compiled) for x in (6, 15, 8)]


def test_another_processor_or_setting_of_numba_compiles_anew(start, monkeypatch):
    start()
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert start() == (6, False)
    monkeypatch.setenv("NUMBA_FUNCTION_CACHE_SIZE", "128")
    assert start() == (6, True)
    monkeypatch.setattr(machine_code, "_processor", lambda: "another")
    assert start() == (6, True)


def total(values, more):
    found = 0.0
    for row in values:
        for value in row:
            found += value
    if found < 0:
        raise ValueError("negative")
    return found + more[0] * more[1][0]


def test_code_from_the_disk_takes_every_kind_of_array_and_raises(cache):
    table, fixed = np.arange(12.0).reshape(3, 4), np.broadcast_to(2.0, (2, 3))
    for is_first in (True, False):
        with compiling() as compiled:
            function = compiler.entry_point(total)
            for values in (table, table.T[::2], table.astype(np.int32), fixed):
                assert function(values, (3, np.ones(1))) == values.sum() + 3
            with pytest.raises(ValueError, match="negative"):
                function(-table, (3, np.ones(1)))
        assert bool(compiled) == is_first


def test_one_caller_is_kept_for_all_functions_that_it_is_pointed_to(cache):
    def fill(values, count):
        values[0] = count

    def refuse(values, count):
        raise ValueError("refused")

    values = np.zeros(1)
    filling, refusing = map(compiler.entry_point, (fill, refuse))
    filling(values, 1.0)
    with pytest.raises(ValueError):
        refusing(values, 1.0)

    def call(function, values):
        function(values, 2)

    compiler.entry_point(call)(compiler.pointer_to(filling), values)
    with compiling() as compiled, pytest.raises(ValueError, match="refused"):
        compiler.entry_point(call)(compiler.pointer_to(refusing), values)
    assert values[0] == 2 and not compiled


def test_a_kernel_that_prints_is_not_kept_and_prints_each_time(cache, capsys):
    for _ in range(2):
        compiler.entry_point(lambda x: print(x))(1.5)
    assert capsys.readouterr().out == "1.5\n1.5\n" and files(cache) == []


NEEDING_NUMBA = """
import math, numba, numpy as np
from whitebox_mpc.plant.engine.compiler import entry_point, on_compiling
helper = numba.njit(lambda n: math.gamma(n) + np.random.random() // 1)
with on_compiling(lambda: print("compiling")):
    print(entry_point(lambda n: helper(n))(4.0))
"""


@pytest.mark.slow
def test_code_that_calls_numbas_library_is_kept_too(python, tmp_path, cache):
    printed = [python("-c", NEEDING_NUMBA, cwd=tmp_path).split() for _ in range(2)]
    assert printed == [["compiling", "6.0"], ["6.0"]]


A_DAY = """
import sys, whitebox_mpc as wb
from whitebox_mpc.links.systems import build_system
system = build_system(wb.load_scenario(overrides={"system": "air-source"}))
day = system.rule_based(next(iter(system.controllers)), 96), system.boundary.window(0, 96)
ledgers = system.plant.simulate(system.plant.initial_state, *day).ledgers
print(wb.__file__.startswith(sys.argv[1]), "numba" in sys.modules, ledgers.sum())
"""


@pytest.mark.slow
def test_a_copy_elsewhere_takes_the_same_code_until_a_constant_changes(python, checkout, tmp_path):
    def run(folder):
        is_there, has_compiled, total = python("-c", A_DAY, str(folder), cwd=folder).split()
        assert is_there == "True"
        return has_compiled == "True", float(total)

    _, expected = run(checkout)
    package = tmp_path / "whitebox_mpc"
    unwanted = shutil.ignore_patterns("__pycache__")
    shutil.copytree(checkout / "whitebox_mpc", package, ignore=unwanted, copy_function=shutil.copy)
    units = package / "units.py"
    units.write_text("# A line that moves all others.\n" + units.read_text("utf-8"), "utf-8")
    assert run(tmp_path) == (False, expected)
    units.write_text(units.read_text("utf-8") + "KWH_PER_J *= 1.01\n", "utf-8")
    has_compiled, changed = run(tmp_path)
    assert has_compiled and changed != pytest.approx(expected)


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_anew_and_replaced(start, cache, damage):
    start()
    (file,) = files(cache)
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [start(), start()] == [(6, True), (6, False)]


def test_a_full_disk_gives_one_warning_with_the_folder(start, cache, monkeypatch):
    fill_disk(monkeypatch, cache)
    with pytest.warns(RuntimeWarning, match="Free some space") as warned:
        assert [start(), start(), compiler.cache_folder()] == [(6, True), (6, True), None]
    assert [str(cache) in str(warning.message) for warning in warned] == [True]
    assert files(cache) == []


def test_what_is_cached_is_still_used_on_a_full_disk(start, cache, monkeypatch):
    start()
    fill_disk(monkeypatch, cache)
    assert start() == (6, False)


def test_a_cache_that_is_no_folder_is_left_alone(start, cache):
    cache.write_text("mine")
    with pytest.warns(RuntimeWarning, match="Set NUMBA_CACHE_DIR"):
        assert start() == (6, True)
    assert cache.read_text() == "mine"


def test_a_cache_may_be_deleted_while_we_run(start, cache):
    compiler.cache_folder().rmdir()
    assert [start(), start()] == [(6, True), (6, False)]


@pytest.mark.slow
def test_the_command_mends_its_cache(tmp_path, small, small_options):
    def compiles(out):
        done = subprocess.run(
            [sys.executable, "-m", "whitebox_mpc", "simulate", *small_options, "--out", out],
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
            check=True,
        )
        assert wb.load_result(out).summary["results"] == wb.simulate(small()).summary["results"]
        return "Compiling" in done.stderr

    assert compiles(tmp_path / "first")
    for file in files(tmp_path / "cache"):
        file.write_bytes(b"")
    assert compiles(tmp_path / "second")
    assert not compiles(tmp_path / "third")
