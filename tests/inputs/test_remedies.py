"""A refusal names a remedy, and with that remedy the file gives its right values."""

import json

import openpyxl
import pandas as pd
import pytest

from tests.inputs.inspecting import inspect
from tests.inputs.test_layouts import EUR_MWH, KWH, lines
from tests.inputs.test_weather_layouts import KNMI, ROWS, SKY
from whitebox_mpc import InputError

RIGHT = {
    "electricity": ("total_kwh", KWH.sum()),
    "hot-water": ("total_l", 3785 * KWH.sum()),
    "price": ("mean_eur_mwh", EUR_MWH.mean()),
    "weather": ("temp_air_mean_c", SKY.temp.mean()),
}
CLEAN = "time;kWh\n" + lines("{at};{v}")
SECOND_ROW = "13.01.2025 01:00;0.55"
TWO_METERS = "time;meter;kWh\n" + lines("{at};1001;{half}\n{at};1002;{half}")


def weather(header, row):
    return f"{header}\n" + "".join(row(t, temp) + "\n" for t, temp, _ in ROWS)


#: The use, the file, what the message says, and the settings that follow it.
SETTINGS = {
    "column": (
        "electricity",
        "time;a kWh;b kWh\n" + lines("{at};{v};1"),
        "column to one of: 'a kWh'",
        ["column=a kWh"],
    ),
    "columns": (
        "electricity",
        "time;a kWh;b kWh\n" + lines("{at};{half};{half}"),
        "a list of those to add",
        ['column=["a", "b"]'],
    ),
    "meter": (
        "electricity",
        "time;meter;kWh\n" + lines("{at};A;{v}\n{at};B;1"),
        "Set select to one of: 'meter=A'",
        ["select=meter=A"],
    ),
    "meters": (
        "electricity",
        TWO_METERS,
        "'meter=1001', 'meter=1002'",
        ['select=["meter=1001", "meter=1002"]'],
    ),
    "meter and register": (
        "electricity",
        "time;meter;OBIS;kWh\n"
        + lines("{at};A;1.8.0;{v}\n{at};A;2.8.0;0\n{at};B;1.8.0;1\n{at};B;2.8.0;0"),
        "'meter=A'",
        ["select=A"],
    ),
    "block": (
        "electricity",
        "time;kWh\n" + lines("{at};1") + CLEAN,
        "'block=1', 'block=2'",
        ["select=block=2"],
    ),
    "units in rows": (
        "electricity",
        "time;value;unit\n" + lines("{at};{v};kWh") + "15.01.2025 00:00;1;kW",
        "select to one of: 'kWh'",
        ["select=kWh"],
    ),
    "no unit": ("electricity", "time;x\n" + lines("{at};{wh}000"), "Set unit", ["unit=0.001 Wh"]),
    "wrong unit": ("electricity", "time;kWh\n" + lines("{at};{wh}"), "Check unit", ["unit=Wh"]),
    "unknown unit": (
        "electricity",
        "time;LoadKVA\n" + lines("{at};{v}"),
        "in kva, which is not known",
        ["unit=kW"],
    ),
    "unknown prefix": (
        "electricity",
        "time;use (daWh)\n" + lines("{at};{wh}"),
        "in dawh",
        ["unit=Wh"],
    ),
    "a current": ("electricity", "time;Current_A\n" + lines("{at};{wh}"), "is in a,", ["unit=W"]),
    "pints": (
        "hot-water",
        "time;Water (pints)\n" + lines("{at};{wh}"),
        "in pints",
        ["unit=3.785 l"],
    ),
    "lira": ("price", "time;PriceTRY\n" + lines("{at};{p}"), "in TRY", ["exchange_rate=1"]),
    "forint": ("price", "time;PRICEHUF\n" + lines("{at};{p}"), "in HUF", ["exchange_rate=1"]),
    "øre": ("price", "time;ore/kWh\n" + lines("{at};{p}"), "in ORE", ["exchange_rate=0.1"]),
    "a 25th hour": (
        "electricity",
        "date;hour;kWh\n"
        + "".join(
            f"2024-11-0{3 + (i > 24)};{i + 1 if i < 25 else i - 24};{v}\n"
            for i, v in enumerate(KWH)
        ),
        "set timezone to its zone",
        ["timezone=America/New_York"],
    ),
    "gallons": (
        "hot-water",
        "time;UsageGallons\n" + lines("{at};{wh}"),
        "A factor may stand",
        ["unit=3.785 l"],
    ),
    "unknown unit in a column": (
        "hot-water",
        "time;value;unit\n" + lines("{at};{wh};gal"),
        "is in gal",
        ["unit=3.785 l"],
    ),
    "decimal": (
        "electricity",
        "time;use (0.1 Wh)\n"
        + "".join(
            f"13.01.2025 {i // 2:02}:{i % 2 * 30:02};{v * 10:.3f}\n" for i, v in enumerate(KWH)
        ),
        'Set decimal to "." or ","',
        ["decimal=,"],
    ),
    "date order": (
        "electricity",
        "time;kWh\n" + lines("{at};{v}").replace("13.01.", "01/02/").replace("14.01.", "02/02/"),
        "Set date_order",
        ["date_order=day-first"],
    ),
    "separator": ("electricity", CLEAN.replace(";", "!"), "set separator", ["separator=!"]),
    "time column": (
        "electricity",
        "kWh;when\n" + "".join(f"{v};{1736722800 + 3600 * i}\n" for i, v in enumerate(KWH)),
        "time_column",
        ["time_column=when"],
    ),
    "step": ("electricity", "kWh\n" + lines("{v}"), "Set step_s", ["step_s=3600"]),
    "zone": (
        "electricity",
        "time;kWh\n"
        + "".join(
            f"{t:%Y-%m-%d %H:%M};{v}\n"
            for t, v in zip(
                pd.date_range("2024-11-02", periods=48, freq="h", tz="America/New_York"),
                KWH,
                strict=True,
            )
        ),
        "set timezone to its zone",
        ["timezone=America/New_York"],
    ),
    "pounds": (
        "price",
        "time;p/kWh\n" + lines("{at};{p}"),
        "Set exchange_rate",
        ["exchange_rate=0.1"],
    ),
    "dollar signs": (
        "price",
        "time;price per MWh\n" + lines("{at};${p}"),
        "or to 1 if",
        ["exchange_rate=1"],
    ),
    "a column of currency": (
        "price",
        "time;price/MWh;Currency\n" + lines("{at};{p};PLN"),
        "in PLN",
        ["exchange_rate=1"],
    ),
    "area": (
        "price",
        "time;Area;EUR/MWh\n" + lines("{at};BZN|AT;{p}\n{at};BZN|CH;9"),
        "'Area=BZN|AT'",
        ["select=Area=BZN|AT"],
    ),
    "areas in JSON": (
        "price",
        json.dumps(
            {
                "unit": "EUR/MWh",
                "data": {
                    area: [
                        {"timestamp": 1736722800 + 3600 * i, "price": p + more}
                        for i, p in enumerate(EUR_MWH)
                    ]
                    for area, more in (("ee", 1), ("fi", 0))
                },
            }
        ),
        "'block=2'",
        ["select=block=2"],
    ),
    "station": (
        "weather",
        KNMI,
        "Set site.read.select to one of: 'STN=260'",
        ["site.read.select=STN=260"],
    ),
    "tenths": (
        "weather",
        weather("time,temp", lambda t, c: f"{t},{c * 10:.0f}"),
        "tenths of a degree",
        ["temp_air_unit=0.1C"],
    ),
    "kelvin": (
        "weather",
        weather("time,temp", lambda t, c: f"{t},{c + 273.15}"),
        "kelvin: set site.read.temp_air_unit",
        ["temp_air_unit=K"],
    ),
    "weather column": (
        "weather",
        weather("time,S1", lambda t, c: f"{t},{c}"),
        "site.read.temp_air_column",
        ["temp_air_column=S1"],
    ),
}
#: The faulty row, and what the message says. The remedy is to write the row as it should be.
EDITS = {
    "13.01.2025 01:00;0.5x": "line 3: '0.5x' in column 'kWh' is not a number",
    "13.01.2025 01:0x;0.55": "line 3: .* is not a date and time",
    "damaged;0.55": "line 3: 'damaged' .* is not a date and time",
    "13.01.2025 01:00 0.55": "line 3: .* is not a date and time",
    ";0.55": "line 3: '' .* is not a date and time",
    "13.01.2025 01:00;0;55": "line 3: 3 cells",
    '13.01.2025 01:00;"0.55': "line 3: a quotation mark",
    "13.01.2025 01:00;-0.55": "line 3: .* is negative",
    f"{SECOND_ROW}\n13.01.2025 01:00;9": "line 4: the time is that of line 3",
}


def assert_right(path, use, *assignments):
    name, value = RIGHT[use]
    assert inspect(path, use, *assignments)[name] == pytest.approx(value)


def refusal(path, use, *assignments):
    with pytest.raises(InputError) as caught:
        inspect(path, use, *assignments)
    return str(caught.value)


@pytest.mark.parametrize(("use", "text", "message", "remedy"), SETTINGS.values(), ids=SETTINGS)
def test_a_named_setting_mends_it(use, text, message, remedy, tmp_path):
    (path := tmp_path / "export").write_text(text, encoding="utf-8")
    assert message in refusal(path, use)
    assert_right(path, use, *remedy)


@pytest.mark.parametrize(("row", "message"), EDITS.items())
def test_a_faulty_row_is_named_and_never_dropped(row, message, tmp_path):
    (path := tmp_path / "export").write_text(faulty := CLEAN.replace(SECOND_ROW, row))
    with pytest.raises(InputError, match=message):
        inspect(path, "electricity")
    path.write_text(faulty.replace(f"\n{row}\n", f"\n{SECOND_ROW}\n"))
    assert_right(path, "electricity")


@pytest.mark.parametrize(
    ("use", "text", "wrong", "message", "remedy"),
    [
        ("electricity", TWO_METERS, "select=1003", "one of: 'meter=1001'", "select=[1001, 1002]"),
        ("electricity", CLEAN, "select=block=2", "one of: 'block=1'", "select=block=1"),
        ("electricity", CLEAN, "column=kW h", "Did you mean 'kWh'", "column=kWh"),
        ("electricity", CLEAN, "unit=dl", "Choose from: W, kW", "unit=kW"),
        ("electricity", CLEAN, "encoding=ansi-9", "such as utf-8", "encoding=utf-8"),
        (
            "price",
            "time;EUR/MWh\n" + lines("{at};{p}"),
            "exchange_rate=2",
            "Remove exch",
            "unit=EUR/MWh",
        ),
    ],
)
def test_a_wrong_setting_is_told_what_fits(use, text, wrong, message, remedy, tmp_path):
    (path := tmp_path / "export").write_text(text)
    assert message in refusal(path, use, wrong)
    assert_right(path, use, remedy)


def test_a_zone_is_not_offered_where_it_cannot_help(tmp_path):
    (path := tmp_path / "export").write_text(f"{CLEAN}13.01.2025 01:00;9\n")
    assert "timezone" not in refusal(path, "electricity", "timezone=Europe/Berlin")


def test_many_last_rows_without_times_are_no_footer(tmp_path):
    (path := tmp_path / "export").write_text(CLEAN + ";0.5\n" * 4)
    assert "line 50" in refusal(path, "electricity")


def test_one_tariff_is_read_alone_as_the_note_says(tmp_path):
    (path := tmp_path / "export").write_text("time;T1 kWh;T2 kWh\n" + lines("{at};{v};1"))
    remedy = inspect(path, "electricity", "column=T1")["notes"][0].rpartition("set ")[2]
    assert_right(path, "electricity", remedy.removesuffix("."))


def test_json_under_a_comment_is_told_from_a_table(tmp_path):
    text = SETTINGS["areas in JSON"][1]
    (path := tmp_path / "export").write_text(f"// saved by hand\n{text}")
    assert "JSON with a comment" in refusal(path, "price")
    path.write_text(text)
    assert_right(path, "price", "select=block=2")


def test_a_sheet_is_chosen(tmp_path):
    book = openpyxl.Workbook()
    for line in CLEAN.split():
        book.active.append([line])
    sheet = book.create_sheet("Use")
    for line in CLEAN.splitlines():
        sheet.append(line.split(";"))
    book.save(path := tmp_path / "export.xlsx")
    assert "Set sheet to one of: Sheet, Use" in refusal(path, "electricity")
    assert_right(path, "electricity", "sheet=Use")
