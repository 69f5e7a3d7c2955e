"""The outcome of a calibration, and its files."""

import json
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from whitebox_mpc.results.folder import SCENARIO
from whitebox_mpc.scenario import Scenario, to_toml
from whitebox_mpc.storage import versions

CALIBRATION_FORMAT = 1


@dataclass(frozen=True, eq=False)
class CalibrationData:
    #: With the learned values.
    scenario: Scenario = field(repr=False)
    #: One row for each learned key, and one for each sensor.
    parameters: pd.DataFrame
    sensors: pd.DataFrame
    #: At each reading: what was measured and expected, and what had been learned.
    series: pd.DataFrame = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)


def write_calibration(calibration: CalibrationData, folder: Path) -> None:
    """Write all files but the report."""
    summary = {
        "format": CALIBRATION_FORMAT,
        "versions": dict(versions()),
        "notes": calibration.notes,
        "parameters": json.loads(calibration.parameters.to_json(orient="index")),
        "sensors": json.loads(calibration.sensors.to_json(orient="index")),
    }
    (folder / SCENARIO).write_text(to_toml(calibration.scenario), encoding="utf-8")
    calibration.series.to_csv(folder / "fit.csv", index=False, float_format="%.10g")
    (folder / "calibration.json").write_text(json.dumps(summary, indent=2), encoding="utf-8")
