"""The same two days of use and prices, in the layouts of suppliers and services."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.inputs.inspecting import notes_of

HOUR = pd.Timedelta("1h")
START, END = "2025-01-12T23:00:00Z", "2025-01-14T23:00:00Z"
TIMES = pd.date_range("2025-01-13", periods=48, freq="h", tz="Europe/Berlin")
KWH = np.round(0.2 + np.arange(48) * 7 % 11 / 20, 2)
IS_DAY = (TIMES.hour >= 7) & (TIMES.hour < 22)
EUR_MWH = 200 * KWH


def lines(row, hours=range(48), before="", after=""):
    """Fill `row` for each hour, with `before` and `after` around each day."""
    text = ""
    for i in hours:
        t, day = TIMES[i], slice(i // 24 * 24, i // 24 * 24 + 24)
        values = {
            "t": t, "e": t + HOUR, "d": f"{t:%d.%m.%Y}", "n": t.hour + 1, "v": KWH[i],
            "at": f"{t:%d.%m.%Y %H:%M}", "wh": round(1000 * KWH[i]), "p": round(EUR_MWH[i], 2),
            "day": KWH[i] * IS_DAY[i] or "", "night": KWH[i] * ~IS_DAY[i] or "",
            "sum": round(KWH[day].sum(), 2), "half": KWH[i] / 2, "ct": round(EUR_MWH[i] / 10, 3),
            "eur": round(EUR_MWH[i] / 1000, 5), "utc": t.tz_convert("UTC"),
            "new_york": f"{t.tz_convert('America/New_York'):%Y-%m-%d %H:%M}",
        }  # fmt: skip
        parts = [before * (t.hour == 0), row, after * (t.hour == 23)]
        text += "".join(f"{part.format(**values)}\n" for part in parts if part)
    return text


def days(header, tail=""):
    rows = (f"{TIMES[i]:%d.%m.%Y};{';'.join(map(str, KWH[i : i + 24]))}{tail}" for i in (0, 24))
    return "\n".join([f"Date;{';'.join(header)}", *rows])


def counters(row):
    edges = TIMES.append(TIMES[-1:] + HOUR)
    first, second = (np.cumsum([0, *KWH * share]) for share in (IS_DAY, ~IS_DAY))
    rows = zip(edges, 7000 + first, 900 + second, strict=True)
    return "".join(row.format(t=t.isoformat(), a=a, b=b, both=a + b) + "\n" for t, a, b in rows)


METERS = {
    "tariff counters": "time,Import T1 kWh,Import T2 kWh,Import T3 kWh,Export T1 kWh,L1 max W\n"
    + counters("{t},{a:.2f},{b:.2f},512.5,3,900"),
    "tariff counters in rows": "Zeit;OBIS;Wert;Einheit\n"
    + counters("{t};1-0:1.8.1;{a:.2f};kWh\n{t};1-0:1.8.2;{b:.2f};kWh\n{t};1-0:3.8.0;5;kvarh"),
    "a total among its tariffs": "Zeit;OBIS;kWh\n"
    + counters("{t};1.8.1;{a:.2f}\n{t};1.8.2;{b:.2f}\n{t};1.8.0;{both:.2f}"),
    "tariff entities": "entity_id,state,last_changed\n"
    + counters("sensor.import_kwh_tariff_1,{a:.2f},{t}")
    + counters("sensor.import_kwh_tariff_2,{b:.2f},{t}"),
    "blank tariffs": "Datum;Bezug HT (kWh);Bezug NT (kWh)\n" + lines("{at};{day};{night}"),
    "readings beside amounts": "Zeit;Zaehlerstand 1.8.0 kWh;Verbrauch Gesamt - 1.8.0 kWh;"
    "Verbrauch Hochtarif - 1.8.1 kWh\n" + lines("{at};{n};{v};{day}"),
    "energy beside power": "Datum;kWh;kW;Status\n" + lines("{at};{v};{v};VALID"),
    "unit in the register": "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time\n"
    + lines(
        "10000000001,31000001,{v},Active Import Interval (kW),{e:%d-%m-%Y %H:%M}", range(47, -1, -1)
    )
    + lines("10000000001,31000001,0,Active Export Interval (kW),{e:%d-%m-%Y %H:%M}"),
    "Dutch registers": "Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN;Register;Volume;"
    "Eenheid\n"
    + "".join(
        lines('{d};{t:%H:%M:%S};{e:%d.%m.%Y;%H:%M:%S};="5414";' + register + ";kWh")
        for register in ("Afname Dag;{half}", "Afname Nacht;{half}", "Injectie Dag;0.5")
    ),
    "unit in a table above": "Identifiant PRM;Date de debut;Date de fin;Unite;Pas\n"
    "19000000000001;13/01/2025;15/01/2025;W;60\nHorodate;Valeur\n"
    + lines("{e:%Y-%m-%dT%H:%M:%S}+01:00;{wh}"),
    "the export's period in each row": "Date de début;Date de fin;Unité;Horodate;Valeur\n"
    + lines("2025-01-13;2025-01-15;Wh;{t:%Y-%m-%d %H:%M};{wh}"),
    "costs beside use": "Name,A\nAccount Number,1234\n\nTYPE,DATE,START TIME,END TIME,USAGE,UNITS,"
    "COST\n" + lines("Electric usage,{t:%Y-%m-%d,%H:%M,%H}:59,{v},kWh,${half:.2f}"),
    "numbered hours": "CUPS;Fecha;Hora;Consumo_kWh;Metodo\n" + lines("ES01;{t:%d/%m/%Y};{n};{v};R"),
    "hours as ranges": "Dato;Hours;kWh\n" + lines("{d};{t:%H}\u00a0-\u00a0{e:%H};{v}"),
    "a title under the header": "Zeit;Wert (kWh)\nZählpunkt: AT01\n" + lines("{at};{v}"),
    "a total under the header": "Zeit;Wert (kWh)\nSumme;21.5\n" + lines("{at};{v}"),
    "a dated title": "13.01.2025;4711\nZeit;kWh\n" + lines("{at};{v}"),
    "named sums": "Zeit;kWh\n" + lines("{at};{v}", after="Summe;{sum}"),
    "sums in the clock's column": "Datum;Zeit;kWh\n"
    + lines("{d};{t:%H:%M};{v}", after="{d};Total;{sum}"),
    "sums without a clock": "Datum;Zeit;kWh\n" + lines("{d};{t:%H:%M};{v}", before="{d};;{sum}"),
    "sums without a time": "Zeit;kWh\n" + lines("{at};{v}", after=";{sum}"),
    "sums at midnight": "Zeit;kWh\n" + lines("{at};{v}", before="{d};{sum}"),
    "a header for each day": lines("{at};{v}", before="Day of {d}\nZeit;kWh", after="Total;{sum}"),
    "feed-in first": "Richtung;Einspeisung\nZeit;kWh\n"
    + lines("{at};0.5")
    + "Richtung;Bezug\nZeit;kWh\n"
    + lines("{at};{v}"),
    "a summary first": "Tag;Menge\n13.01.2025;10.5\n14.01.2025;11\n\nZähler;Zeit;kWh\n"
    + lines("A;{at};{v}"),
    "the longer table on the left": "Zeit;kWh;Zeit;kWh\n"
    + lines("{at};{v};{d};{sum}", [0])
    + lines("{at};{v};14.01.2025;9", [1])
    + lines("{at};{v};;", range(2, 48)),
    "a day in each row": "Unit: kWh\n" + days([f"{hour:02}:00" for hour in range(24)]),
    "a day of ends in each row": "Unit: kWh\n" + days([f"{h % 24}:00" for h in range(1, 25)]),
    "a day of hours in each row": "kWh\n" + days([*map(str, range(1, 26)), "Total"], ";;10.5"),
    "tenths": "time,energy (0.1 Wh)\n" + lines("{at},{wh}0"),
    "joined in lower case": "timeutc,usagekwh\n" + lines("{utc:%Y-%m-%d %H:%M},{v}"),
    "the zone in a title": "Time zone: UTC\ntime,kWh\n" + lines("{utc:%Y-%m-%d %H:%M},{v}"),
    "an export time in a title": "Exported 2025-02-01 10:00 UTC\ntime,kWh\n" + lines("{at},{v}"),
    "the zone by its place": "time (America/New_York),kWh\n" + lines("{new_york},{v}"),
    "the zone by its letters": "TimeEST,kWh\n" + lines("{new_york},{v}"),
    "the zone's letters in the cell": "time,kWh\n" + lines("{new_york} EST,{v}"),
    "the zone in a column": "Datum;von;Zeitzone von;kWh\n" + lines("{utc:%d.%m.%Y;%H:%M};UTC;{v}"),
    "the zone after its offset": "time,kWh\n" + lines("{t}[Europe/Berlin],{v}"),
    "zone and power joined": "timegmt,powerkw\n" + lines("{utc:%Y-%m-%d %H:%M},{v}"),
    "ISO intervals": "Period;kWh\n" + lines("{t:%Y-%m-%dT%H:%M}/{e:%Y-%m-%dT%H:%M};{v}"),
    "a clock without a colon": "date,time,kWh\n" + lines("{t:%Y%m%d,%H%M},{v}"),
    "a date in parts beside a clock": "Year,Month,Day,Time [UTC],kWh\n"
    + lines("{utc:%Y,%m,%d,%H:%M},{v}"),
    "a date in floats": "year,month,day,hour,kWh\n" + lines("2025.0,1.0,{t.day}.0,{n}.0,{v}"),
    "the date once a day": "Datum;Zeit;kWh\n"
    + "".join(lines("{d}" * (i % 24 == 0) + ";{t:%H:%M};{v}", [i]) for i in range(48)),
    "a day of hours in AM and PM": "kWh\n"
    + days([f"{(h - 1) % 12 + 1} {'ap'[h > 11]}m" for h in range(24)]),
    "a day of ranges": "kWh\n" + days([f"{h}-{h + 1}" for h in range(24)]),
    "a day with units in its names": days([f"{h:02}:00 (kWh)" for h in range(24)]),
    "a day in each column": "kWh\nTime;13.01.2025;14.01.2025\n"
    + "".join(f"{h:02}:00;{KWH[h]};{KWH[h + 24]}\n" for h in range(24)),
    "scaled cells": "Time,Power\n"
    + lines("{at},{wh} W", range(24))
    + lines("{at},{v} kW", range(24, 48)),
    "French tariffs": "Date;Heures pleines (kWh);Heures creuses (kWh)\n"
    + lines("{at};{day};{night}"),
    "Spanish tariffs": "Fecha;Consumo punta (kWh);Consumo llano (kWh);Consumo valle (kWh)\n"
    + lines("{at};{day};0;{night}"),
    "Polish registers": "Data;kWh;Rodzaj\n" + lines("{at};{v};pobór\n{at};0;oddanie"),
    "an inverter's report": "Datum;Direkt verbraucht;Energie ins Netz eingespeist;Verbrauch\n"
    "[dd.MM.yyyy HH:mm];[Wh];[Wh];[Wh]\n" + lines("{at};3;4;{wh}"),
    "JSON": {
        "count": 48,
        "unit": "kWh",
        "results": [
            {
                "consumption": v,
                "interval_start": t.isoformat(),
                "interval_end": (t + HOUR).isoformat(),
            }
            for t, v in zip(TIMES, KWH, strict=True)
        ],
    },
}


@pytest.mark.parametrize("content", METERS.values(), ids=METERS)
def test_meters(read, content):
    found = read(content, "electricity")
    assert (found["start"], found["end"], found["gaps"]) == (START, END, [])
    assert (found["total_kwh"], found["max_w"]) == pytest.approx((KWH.sum(), 1000 * KWH.max()))


def records(hours=range(48), **keys):
    return [{key: value(TIMES[i], EUR_MWH[i]) for key, value in keys.items()} for i in hours]


def iso(t, _):
    return t.isoformat()


SECONDS = [int(t.timestamp()) for t in TIMES]
PRICES = {
    "a sign after": "Zeit;Preis pro kWh\n" + lines("{at};{eur} €"),
    "a sign before": "time,price\n" + lines("{at},€{eur}"),
    "cents in the cell": "time,price\n" + lines("{at},{ct} ct/kWh"),
    "a column of currency": "time,Price per MWh,Currency\n" + lines("{at},{p},EUR"),
    "a currency left open": "time\tPrice[Currency/MWh]\tCurrency\n" + lines("{at}\t{p}\tEUR"),
    "a series of pandas": ",0\n" + lines("{t},{p}"),
    "a value among other numbers": "geoid;value;datetime\n" + lines("3;{p};{t}"),
    "no header": "MARGINALPDBC;\n" + lines("{t:%Y;%m;%d};{n};{p};") + "*\n",
    "columns": {"unix_seconds": SECONDS, "price": list(EUR_MWH), "unit": "EUR / MWh"},
    "pairs": {
        "meta": {"unit": "€/MWh"},
        "series": [[1000 * s, p] for s, p in zip(SECONDS, EUR_MWH, strict=True)],
    },
    "two currencies": records(
        SEK_per_kWh=lambda t, p: p * 0.011,
        EUR_per_kWh=lambda t, p: p / 1000,
        EXR=lambda t, p: 11,
        time_start=iso,
    ),
    "today and tomorrow": {
        "data": {
            "homes": [
                {
                    "priceInfo": {
                        name: records(
                            hours,
                            total=lambda t, p: p / 1000,
                            startsAt=iso,
                            currency=lambda t, p: "EUR",
                        )
                        for name, hours in (("today", range(24)), ("tomorrow", range(24, 48)))
                    }
                }
            ]
        }
    },
    "nested records": {
        "currency": "EUR",
        "entries": records(deliveryStart=iso, entryPerArea=lambda t, p: {"GER": p}),
    },
    "times as keys": {
        "unit": "EUR/MWh",
        "prices": {t.isoformat(): p for t, p in zip(TIMES, EUR_MWH, strict=True)},
    },
    "a record on each line": "\n".join(map(json.dumps, records(time=iso, eur_mwh=lambda t, p: p))),
}


@pytest.mark.parametrize("content", PRICES.values(), ids=PRICES)
def test_prices(read, content):
    found = read(content, "price")
    assert (found["start"], found["end"], found["gaps"]) == (START, END, [])
    assert found["mean_eur_mwh"] == pytest.approx(EUR_MWH.mean())


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
@pytest.mark.parametrize("per_hour", [1, 4])
def test_periods_are_counted_through_a_change_of_the_clock(read, day, hours, per_hour):
    after = pd.Timestamp(day) + pd.Timedelta("1D")
    rows = [
        f"{date};{number + 1};{80 + number}"
        for date, count in ((day, hours), (f"{after:%Y-%m-%d}", 24))
        for number in range(count * per_hour)
    ]
    found = read("\n".join(["Date;Period;EUR/MWh", *rows]), "price")
    assert pd.Timestamp(found["start"]) == pd.Timestamp(day, tz="Europe/Berlin")
    assert pd.Timestamp(found["end"]) - pd.Timestamp(found["start"]) == (hours + 24) * HOUR
    assert (found["step_s"], found["gaps"]) == (3600 / per_hour, [])


COUNTED_HOURS = {
    "hour ending": ("Date,Hour Ending,kWh", lambda t, n, v: f"{t:%Y-%m-%d},{n:02}:00,{v}\n"),
    "in parts": ("Year,Month,Day,Hour,kWh", lambda t, n, v: f"{t:%Y,%m,%d},{n},{v}\n"),
    "ranges": ("Dia,Hora,kWh", lambda t, n, v: f"{t:%Y-%m-%d},{t:%H}-{t + HOUR:%H},{v}\n"),
    "a day in each row": (
        "kWh\nDate" + "".join(f",H{n:02}" for n in range(1, 26)),
        lambda t, n, v: f"\n{t:%Y-%m-%d}" * (n == 1) + f",{v}",
    ),
}


@pytest.mark.parametrize("first", ["2025-03-29", "2025-10-25"])
@pytest.mark.parametrize(("header", "row"), COUNTED_HOURS.values(), ids=COUNTED_HOURS)
def test_a_day_of_23_or_25_hours_moves_no_later_day(read, first, header, row):
    times = pd.date_range(first, periods=96, freq="h", tz="Europe/Berlin")
    times = times[times.date < times[80].date()]
    rows = (row(t, (t - t.normalize()) // HOUR + 1, 0.5) for t in times)
    found = read(f"{header}\n{''.join(rows)}", "electricity")
    assert [pd.Timestamp(found[end]) for end in ("start", "end")] == [times[0], times[-1] + HOUR]
    assert (found["total_kwh"], found["gaps"]) == (times.size / 2, [])


def test_a_clocks_short_day_that_lacks_its_last_row_is_no_count_of_hours(read):
    rows = [f"2025-03-30 {hour:02}:00,1" for hour in (0, 1, *range(3, 23))]
    assert read("\n".join(["time,kWh", *rows]), "electricity")["end"] == "2025-03-30T21:00:00Z"


@pytest.mark.parametrize("value", ["{v}", "{v} kWh"])
@pytest.mark.parametrize("damaged", [0, 47])
def test_a_first_or_last_row_without_a_date_is_counted_as_skipped(read, value, damaged):
    rows = (lines(("Jan-x" if i == damaged else "{at}") + f";{value}", [i]) for i in range(48))
    found = read("time;use kWh\n" + "".join(rows), "electricity")
    assert (found["column"], found["rows"]) == ("use kWh", 47)
    assert (
        f"1 row(s) of totals, comments or footers are skipped, the first in line {damaged + 2}"
        in notes_of(found)
    )


def test_absent_prices_are_gaps_in_a_file_that_writes_its_repeats(read):
    text = "time,EUR/MWh\n" + lines("{at},{p}", [0, 1, 2, 3]) + lines("{at},80", range(6, 12))
    assert read(text, "price")["gaps"] == [{"start": "2025-01-13T03:00:00Z", "hours": 2}]
    assert read(text, "price", "absent_rows=repeat")["gaps"] == []
    omitting = "time,EUR/MWh\n" + lines("{at},{p}", [*range(4), *range(6, 12), *range(30, 48)])
    assert [gap["hours"] for gap in read(omitting, "price")["gaps"]] == [18]
    assert [gap["hours"] for gap in read(omitting, "price", "absent_rows=gap")["gaps"]] == [2, 18]


def test_a_file_of_the_second_auction_is_told(read):
    text = "MTU (CET/CEST),Sequence,Price (EUR/MWh)\n" + lines("{at},Sequence Sequence 2,{p}")
    assert "only sequence 2" in notes_of(read(text, "price"))


def test_hours_of_utc_from_one_to_midnight_at_the_site_are_no_ends(read):
    text = "time,EUR/MWh\n" + lines("{t:%Y-%m-%dT%H:%M}Z,{p}")
    assert read(text, "price")["start"] == "2025-01-13T00:00:00Z"


def test_skipped_rows_are_counted(read):
    text = "time,kWh\n" + lines("{at},{v}", after="# {at},{v}\nMaximum,0.7") + "Sum,21.5\n"
    assert "5 row(s) of totals, comments or footers are skipped, the first in line 26" in notes_of(
        read(text, "electricity")
    )


@pytest.mark.parametrize(("unit", "litres"), [("cl", 0.01), ("dm³", 1), ("Lph", 1), ("Lpm", 60)])
def test_volumes_and_flows_in_a_name(read, unit, litres):
    found = read(f"time,Water_{unit}\n" + lines("{at},{v}"), "hot-water")
    assert found["total_l"] == pytest.approx(litres * KWH.sum())
