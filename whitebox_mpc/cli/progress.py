"""Progress, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from whitebox_mpc.plant.engine.compiler import on_compiling

#: A log gets a line of progress only after both this share and this time.
_LINE_SHARE, _LINE_S = 0.1, 10.0


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float], None]]:
    """Yield a function that takes the name of a stage and the share of it that is done."""
    with announcing_compilation(), _progress() as progress:
        yield progress


@contextmanager
def announcing_compilation() -> Iterator[None]:
    @cache
    def announce() -> None:
        print("Compiling the simulator. This is done once.", file=sys.stderr, flush=True)

    with on_compiling(announce):
        yield


@contextmanager
def _progress() -> Iterator[Callable[[str, float], None]]:
    from rich import progress as rich  # `plan` shows no bars
    from rich.console import Console

    console = Console(stderr=True)
    if not (sys.stderr.isatty() and console.is_interactive):
        yield _progress_lines()
        return
    bars = rich.Progress(
        rich.TextColumn("{task.description:<20}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeRemainingColumn(elapsed_when_finished=True),
        console=console,
        refresh_per_second=4,  # drawing takes the interpreter from the search
        redirect_stdout=False,
    )
    tasks: dict[str, rich.TaskID] = {}

    def progress(stage: str, done_share: float) -> None:
        if stage not in tasks:
            tasks[stage] = bars.add_task(stage, total=1)
        bars.update(tasks[stage], completed=done_share)

    with bars:
        yield progress


def _progress_lines() -> Callable[[str, float], None]:
    last_lines: dict[str, tuple[float, float]] = {}

    def progress(stage: str, done_share: float) -> None:
        now_s = time.monotonic()
        if stage in last_lines:
            last_share, last_s = last_lines[stage]
            if done_share - last_share < _LINE_SHARE or now_s - last_s < _LINE_S:
                return
        last_lines[stage] = done_share, now_s
        print(f"{stage}: {100 * done_share:.0f} %", file=sys.stderr, flush=True)

    return progress
