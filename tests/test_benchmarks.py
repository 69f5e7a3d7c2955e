"""A comparison with the release really runs the two versions."""

import subprocess
from importlib import import_module
from importlib.resources import files

import pytest

from benchmarks.released import LAST_RELEASE, compare, released_folder


@pytest.fixture(autouse=True)
def history(checkout):
    if subprocess.run(
        ["git", "cat-file", "-e", LAST_RELEASE], cwd=checkout, check=False
    ).returncode:
        pytest.skip("needs a git clone with its history")


def counts_by_version(factor):
    """The release has no package `workflows`."""
    print("This is no measurement.")
    step = factor if (files("whitebox_mpc") / "workflows").is_dir() else 1
    yield from range(step, 100, step)


def test_each_version_gives_its_own_values():
    found = compare(counts_by_version, 3, rounds=2, processes=2)
    assert (found.released, found.today) == ([1, 2, 1, 2], [3, 6, 3, 6])
    assert found.ratio() == 3


def test_a_measurement_that_ends_early_gives_no_ratio():
    with pytest.raises(RuntimeError, match="counts_by_version ended early"):
        compare(counts_by_version, 60, rounds=2)


@pytest.mark.slow
def test_the_measurements_import_under_the_release(python, checkout):
    imports = "".join(f"import benchmarks.{n}\n" for n in ("search", "loading", "against_release"))
    code = f"{imports}import whitebox_mpc\nprint(whitebox_mpc.__file__)"
    folder = released_folder(LAST_RELEASE)
    assert python("-c", code, cwd=folder, PYTHONPATH=str(checkout)).startswith(str(folder))


def test_every_benchmark_imports(checkout):
    names = {file.stem for file in (checkout / "benchmarks").glob("[!_]*.py")}
    for name in names - {"mosaik_tank"}:  # that runs in its peer's environment
        assert import_module(f"benchmarks.{name}").__doc__
