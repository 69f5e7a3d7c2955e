"""What is missing from a set of weather files for a simulation, and how to supply it."""

from collections.abc import Sequence

from whitebox_mpc.inputs.weather_files.locality import location_of
from whitebox_mpc.inputs.weather_files.record import NAMED_COLUMNS, WeatherFile
from whitebox_mpc.inputs.weather_files.sunlight import has_global
from whitebox_mpc.scenario.model import Site

_TEMPERATURE_HINTS = {
    "DWD station": "the station's produkt_tu_stunde or produkt_zehn_min_tu file",
    "Open-Meteo": "an export with temperature_2m",
}
_IRRADIANCE_HINTS = {
    "DWD station": "a station's produkt_st_stunde or produkt_zehn_min_sd file",
    "Open-Meteo": "an export with shortwave_radiation",
}
_MOST_COLUMNS_SHOWN = 12


def missing_inputs(files: Sequence[WeatherFile], site: Site) -> list[str]:
    sources = " and ".join(file.source for file in files)
    has = "has" if len(files) == 1 else "have"
    names = [name for file in files if file.format == NAMED_COLUMNS for name in file.columns]

    def message(what: str, key: str, hints: dict[str, str]) -> str:
        other = next((hints[x.format] for x in files if x.format in hints), "a file that has it")
        remedy = f'Add {other} to the list: site.weather = ["first file", "second file"].'
        if names:
            listed = ", ".join(f"'{name}'" for name in names[:_MOST_COLUMNS_SHOWN])
            remedy += f" Or, if it is among the columns {listed}, name it in site.read.{key}."
        return f"{sources} {has} no {what}. {remedy}"

    found = []
    if not any("temp_air_c" in file.series for file in files):
        found.append(message("air temperature", "temp_air_column", _TEMPERATURE_HINTS))
    if not any(map(has_global, files)):
        found.append(
            message("solar radiation (global irradiance)", "ghi_column", _IRRADIANCE_HINTS)
        )
    if location_of(files, site) is None:
        found.append(
            f"{sources} {has} no coordinates. Set site.latitude_deg and site.longitude_deg."
        )
    return found
