"""Run another program: fill its deck and control file, wait for it, read what it wrote."""

import os
import re
import shutil
import sys
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from whitebox_mpc.errors import InputError, suggest
from whitebox_mpc.external import processes, signals
from whitebox_mpc.external.job import (
    Failure,
    Run,
    RunError,
    Simulator,
    Success,
    check_outputs,
)
from whitebox_mpc.external.output import read_output
from whitebox_mpc.inputs.files.text import read_bytes
from whitebox_mpc.storage import explaining_failure
from whitebox_mpc.units import HOUR_S

_PLACEHOLDER = re.compile(r"\{\{\s*([^{}\s]+)\s*\}\}")
#: A deck in any 8-bit encoding passes through this one unchanged.
_AS_IS = {"encoding": "utf-8", "errors": "surrogateescape"}


def run_program(simulator: Simulator, run: Run) -> Success | Failure:
    folder = processes.new_folder(simulator)
    values = _placeholders(simulator, run)
    times_s = run.start_s + simulator.interval_s * np.arange(len(run.table) + 1)
    with explaining_failure(folder):
        table = signals.written(simulator, run.table, signals.undeclared)
        control = _control_text(simulator, np.column_stack((times_s[:-1], table)).tolist())
        (folder / simulator.control_file).write_text(control, encoding="utf-8")
        if simulator.template:
            deck = _filled(_read_template(simulator.template), values)
            (folder / values["deck"]).write_bytes(deck.encode(**_AS_IS))
    try:
        process = processes.start([_filled(part, values) for part in simulator.command], folder)
        try:
            with processes.time_limit(process, run.timeout_s):
                status = process.wait()
        finally:
            processes.end(process)
        if status:
            raise RunError(processes.how_it_ended(status))
        reported = signals.Reported(simulator, signals.undeclared)
        shown = read_output(
            folder / simulator.output_file,
            simulator.names.get("time_s", (None,))[0],
            reported.variables,
            times_s[run.replayed :],
            from_start=not run.replayed,
        )
        outputs = reported.converted(times_s[run.replayed :], shown)
        check_outputs(simulator, outputs)
    except RunError as cause:
        return processes.failure(simulator, cause, folder)
    shutil.rmtree(folder, ignore_errors=True)
    return Success(outputs)


def check_program(simulator: Simulator, parameters: Mapping[str, float]) -> None:
    """Refuse a command or a deck with which no run could start."""
    table = np.empty((0, len(simulator.columns)))
    values = _placeholders(simulator, Run(0, parameters, None, table, 0, False, 0))
    for part in simulator.command:
        _check_placeholders(part, "external.command", values, simulator.readings)
    if simulator.template:
        for number, line in enumerate(_read_template(simulator.template).splitlines(), 1):
            place = f"{simulator.template}, line {number}"
            _check_placeholders(line, place, values, simulator.readings)
    program = _filled(simulator.command[0], values)
    is_relative = Path(program).name != program and not Path(program).is_absolute()
    if is_relative or not shutil.which(program):
        raise InputError(
            f"external.command: cannot run '{program}'. Give a list that starts with a program "
            "on the PATH, with its full path, or with {{file}} for an executable external.file."
        )
    declared = {Path(file).resolve() for file in simulator.contents}
    for path in map(Path, simulator.command[1:]):
        # os.path's test takes any text, even one too long for a name.
        if path.is_absolute() and os.path.isfile(path) and path.resolve() not in declared:  # noqa: PTH113
            raise InputError(
                f"external.command names {path}, whose changes no cache would notice. "
                "Make it external.file, or add it to external.files."
            )
    placed = [simulator.control_file, simulator.output_file, processes.LOG]
    placed += [Path(file).name for file in (simulator.template, *simulator.files) if file]
    if twice := [name for name in placed if placed.count(name) > 1]:
        raise InputError(f"external: a run's folder would hold two files {twice[0]}. Rename one.")


def _check_placeholders(
    text: str, place: str, known: Collection[str], readings: Collection[str]
) -> None:
    for name in _PLACEHOLDER.findall(text):
        if name not in known:
            first_value = f"Set external.parameters.{name} to its value at the very start."
            remedy = first_value if name in readings else suggest(name, known)
            raise InputError(f"{place}: nothing fills {{{{{name}}}}}. {remedy}")


def _placeholders(simulator: Simulator, run: Run) -> dict[str, str]:
    seconds = {
        "start": run.start_s,
        "stop": run.start_s + len(run.table) * simulator.interval_s,
        "step": simulator.step_s,
        "interval": simulator.interval_s,
    }
    numbers = dict(run.parameters)
    for name, value_s in seconds.items():
        numbers |= {f"{name}_s": value_s, f"{name}_h": value_s / HOUR_S}
    texts = {
        "python": sys.executable,
        "file": simulator.file,
        "deck": simulator.template and Path(simulator.template).name,
        "control_file": simulator.control_file,
        "output_file": simulator.output_file,
    }
    filled = {name: repr(value).removesuffix(".0") for name, value in numbers.items()}
    return filled | {name: text for name, text in texts.items() if text}


def _read_template(path: str) -> str:
    return read_bytes(path).decode(**_AS_IS)


def _filled(text: str, values: Mapping[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda match: values[match[1]], text)


def _control_text(simulator: Simulator, rows: list[list[float]]) -> str:
    separator = "," if simulator.control_file.lower().endswith(".csv") else "\t"
    header = separator.join(simulator.variables("time_s", *simulator.columns))
    return "\n".join((header, *(separator.join(map(repr, row)) for row in rows), ""))
