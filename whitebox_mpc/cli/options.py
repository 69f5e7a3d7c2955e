"""How every command takes its scenario."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from whitebox_mpc.garbage import without_collecting

if TYPE_CHECKING:
    from whitebox_mpc.scenario import Scenario

ScenarioFile = Annotated[
    Path | None,
    typer.Argument(metavar="[SCENARIO.toml]", help="Settings; every key has a default."),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one setting. May be repeated."),
]


@without_collecting()
def load(file: Path | None, assignments: list[str] | None) -> "Scenario":
    from whitebox_mpc.loading import load_scenario
    from whitebox_mpc.scenario.text import parse_assignment

    return load_scenario(file, dict(map(parse_assignment, assignments or ())))
