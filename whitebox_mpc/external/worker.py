"""The process in which a Python model or an FMU is stepped. `worker_pool` is its other side."""

import faulthandler
import os
import pickle
import sys
import threading
import traceback
from collections.abc import Mapping, Sequence
from queue import SimpleQueue
from typing import Any, BinaryIO, Protocol

import numpy as np

from whitebox_mpc.external.job import Run, RunError, Simulator, Success, check_outputs
from whitebox_mpc.plant.user_code import describe_error

_STDIN, _STDOUT, _STDERR = range(3)


class Stepper(Protocol):
    def start(self, time_s: int, parameters: Mapping[str, float], row: Sequence[float]) -> None:
        """Forget any earlier run. `row` is the first of the table."""

    def advance(self, time_s: int, row: Sequence[float]) -> None:
        """Go through the interval that starts at `time_s`."""

    def read(self, names: tuple[str, ...]) -> list[float]: ...

    def save(self) -> bytes | None:
        """Return the state, or None if this model has no way to."""

    def restore(self, snapshot: bytes) -> None: ...


def step_through(stepper: Stepper, simulator: Simulator, run: Run) -> Success:
    rows = run.table.tolist()
    stepper.start(run.start_s, run.parameters, rows[0])
    if run.snapshot is not None:
        stepper.restore(run.snapshot)
    outputs, names = (
        np.zeros((len(rows) - run.replayed + 1, len(simulator.outputs))),
        simulator.outputs,
    )
    for position, row in enumerate(rows):
        if position == run.replayed:
            outputs[0, : len(simulator.ledger)] = stepper.read(simulator.ledger)
        stepper.advance(run.start_s + position * simulator.interval_s, row)
        if position >= run.replayed:
            outputs[position - run.replayed + 1] = stepper.read(names)
    check_outputs(simulator, outputs)
    return Success(outputs, stepper.save() if run.saves_state else None)


def _load(simulator: Simulator) -> Stepper:
    if simulator.kind == "fmu":
        from whitebox_mpc.external.fmu import Fmu

        return Fmu(simulator)
    from whitebox_mpc.external.python_model import PythonModel

    return PythonModel(simulator)


def _listen(pipe: BinaryIO, requests: SimpleQueue[Any]) -> None:
    """End with the host, even if the model hangs."""
    try:
        while True:
            requests.put(pickle.load(pipe))
    finally:
        os._exit(0)


def serve() -> None:
    # The pipes are moved aside, so that the model reads nothing and prints to the log.
    incoming, answers = os.fdopen(os.dup(_STDIN), "rb"), os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    os.dup2(_STDERR, _STDOUT)
    sys.stdout = sys.stderr
    faulthandler.enable()
    requests: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()

    def answer(content: object) -> None:
        sys.stderr.flush()
        pickle.dump(content, answers)
        answers.flush()

    simulator = requests.get()
    try:
        stepper = _load(simulator)
        answer(None)
        while True:
            run = requests.get()
            os.ftruncate(_STDERR, 0)  # the log tells of the last run only
            answer(step_through(stepper, simulator, run))
    except RunError as cause:
        answer(cause)
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        answer(RunError(describe_error(error, simulator.file)))


if __name__ == "__main__":
    serve()
