"""The heat-pump studies' tables, beside the figures that docs/heat-pump-savings.md cites."""

from collections.abc import Callable, Iterator

import pandas as pd

#: By strategy: the change in cost with and without the levy, and the SPF.
_TERRACED = {
    "pv-controlled": ("−0.8 %", "−13 %", 4.23),
    "simple-predictive": ("−2.8 %", "−15 %", 4.38),
    "milp": ("−8.3 %", "−34 %", 4.51),
}
_AIR_SOURCE = {
    "case": "**published**",
    "heat": "+1.1 %",
    "electricity": "−4.1 %",
    "SPF": "4.46 → 4.70",
    "its PV use": "+108 %",
    "its cost": "−9.0 %",
}
_PVT_ICE = {
    "case": "**published** (`milp`)",
    "import, kWh": "4527 → 2819",
    "heat over import": "4.24 → 6.85",
    "self-consumption": "11 % → 38 %",
    "self-sufficiency": "18 % → 56 %",
    "SPF": "3.70 → 3.20",
}


class _Case:
    """One case's reference and closed loop."""

    def __init__(self, rows: pd.DataFrame) -> None:
        runs = rows.set_index("run")
        self.old, self.new = runs.loc["reference"], runs.loc["closed_loop"]
        self.varied = rows.iloc[0].loc[:"status"].drop(["case", "status"]).dropna()

    @property
    def name(self) -> str:
        chosen = (
            "control.strategy",
            "control.optimizer",
            "control.forecast",
            "control.command_mode",
        )
        return ", ".join(
            f"`{value}`" if key in chosen else f"`{key.rpartition('.')[2]}` {value}"
            for key, value in self.varied.items()
        )

    def change(self, figure: str, decimals: int = 1) -> str:
        percent = 100 * (self.new[figure] / self.old[figure] - 1)
        return f"{percent:+.{decimals}f} %".replace("-", "−")

    def both(self, figure: str, form: str = ".0f") -> str:
        return f"{self.old[figure]:{form}} → {self.new[figure]:{form}}".replace("%", " %")

    def comfort(self) -> dict[str, str]:
        warmer_k = self.new["above_schedule_k"] - self.old["above_schedule_k"]
        stored_kwh = self.new["stored_change_kwh"] - self.old["stored_change_kwh"]
        return {
            "discomfort, K h": self.both("discomfort_kh", ".1f"),
            "mean room, K": f"{warmer_k:+.2f}".replace("-", "−"),
            "stored, kWh": f"{stored_kwh:+.0f}".replace("-", "−"),
        }


def _cases(table: pd.DataFrame) -> Iterator[_Case]:
    return (_Case(rows) for _, rows in table.groupby("case", sort=False))


def air_source(table: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {
            "case": case.name,
            "heat": case.change("heat_pump_heat_kwh"),
            "electricity": case.change("heat_pump_electricity_kwh"),
            "SPF": case.both("heat_pump_spf", ".2f"),
            "its PV use": case.change("pv_to_heat_pump_kwh", 0),
            "its cost": case.change("heat_pump_cost_eur"),
        }
        | case.comfort()
        for case in _cases(table)
    ]
    return pd.DataFrame([_AIR_SOURCE, *rows]).fillna("")


def terraced(table: pd.DataFrame) -> pd.DataFrame:
    def row(case: _Case) -> dict[str, str]:
        with_levy, without, spf = _TERRACED.get(case.varied["control.strategy"], ("", "", ""))
        as_published = case.varied["control.forecast"] == "perfect" and not any(
            key.startswith("rooms.") for key in case.varied.index
        )
        published = (
            without
            if "grid.own_use_eur_kwh" in case.varied
            else with_levy and f"{with_levy}, {spf}"
        )
        return {
            "case": case.name,
            "cost": case.change("cost_eur"),
            "SPF": f"{case.new['heat_pump_spf']:.2f}",
            "published": published * as_published,
            "load cover": f"{100 * case.new['load_cover_fraction']:.0f} %",
            "starts": f"{case.new['heat_pump_starts']:.0f}",
            "unmet hot water, kWh": f"{case.new['unmet_hot_water_kwh']:.0f}",
        } | case.comfort()

    return pd.DataFrame(map(row, _cases(table)))


def pvt_ice(table: pd.DataFrame) -> pd.DataFrame:
    rows = [
        {
            "case": case.name,
            "import, kWh": case.both("grid_import_kwh"),
            "heat over import": case.both("heat_over_import", ".2f"),
            "self-consumption": case.both("supply_cover_fraction", ".0%"),
            "self-sufficiency": case.both("load_cover_fraction", ".0%"),
            "SPF": case.both("heat_pump_spf", ".2f"),
        }
        | case.comfort()
        for case in _cases(table)
    ]
    return pd.DataFrame([_PVT_ICE, *rows]).fillna("")


def adaptive(table: pd.DataFrame) -> pd.DataFrame:
    """The objective is the cost with the comfort terms of `air-source`."""

    def row(case: _Case) -> dict[str, str]:
        new = case.new
        comfort_eur = (
            0.5 * (new["discomfort_kh"] + new["reserve_used_kh"]) + 0.1 * new["too_warm_kh"]
        )
        learns = "estimator.learn" in case.varied
        return {
            "model's loss": f"{case.varied.get('control.model.building.loss_factor', 1):.0%}",
            "planner": "adaptive" if learns else "fixed",
            "objective, EUR": f"{new['cost_eur'] + comfort_eur:.1f}",
            "cost, EUR": f"{new['cost_eur']:.1f}",
        } | case.comfort()

    return pd.DataFrame(map(row, _cases(table)))


COMPARISONS: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "air-source": air_source,
    "terraced": terraced,
    "pvt-ice": pvt_ice,
    "adaptive": adaptive,
}
