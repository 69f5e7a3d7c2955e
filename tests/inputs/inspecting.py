"""Reading a file as `whitebox-mpc inspect` does."""

import json
import shlex
from pathlib import Path

from typer.testing import CliRunner

from whitebox_mpc.cli import app

#: Invented values, laid out as suppliers and weather services export them.
EXPORTS = Path(__file__).parent / "exports"
CASES = json.loads((EXPORTS / "expected.json").read_text(encoding="utf-8"))


def _run(arguments):
    return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)


def inspect(path, use, *assignments):
    return _run(["inspect", str(path), "--as", use, "--json", *(f"--set={x}" for x in assignments)])


def name_of(case):
    return case["command"].split()[2]


def run_case(case, path):
    return _run(["inspect", str(path), *shlex.split(case["command"])[3:]])


def notes_of(found):
    return " ".join(found["notes"])
