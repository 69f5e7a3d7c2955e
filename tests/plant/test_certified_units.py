"""Heat pumps by name, and from their EN 14825 tables."""

import numpy as np
import pytest

import whitebox_mpc as wb
from validation import keymark
from validation.heat_pumps import run_on_a_rig
from whitebox_mpc.cli.questionnaire.questions import questions_for
from whitebox_mpc.plant.equipment.heat_pump import keymark as certified_units
from whitebox_mpc.plant.equipment.heat_pump.keymark import all_units, certified_unit
from whitebox_mpc.plant.equipment.heat_pump.performance_map import performance_map

LOW = [[-7, "low", 6.2, 3.1], [2, "low", 3.8, 4.6], [7, "low", 2.6, 6.2], [12, "low", 2.9, 7.9]]
MEDIUM = [[-7, 52, 5.8, 2.2], [2, 42, 3.5, 3.4], [7, 36, 2.4, 4.6], [12, 30, 2.8, 6.2]]
BRINE = [
    [-7, "low", 10.6, 4.7],
    [2, "low", 6.5, 5.5],
    [7, "low", 4.2, 6.0],
    [12, "low", 3.3, 6.1],
    [-7, "medium", 9.9, 3.2],
    [2, "medium", 6.1, 4.1],
    [7, "medium", 3.9, 4.7],
    [12, "medium", 3.2, 5.0],
]
SUPPLIES_C = [34, 30, 27, 24, 52, 42, 36, 30]


def load(system="air-source", **changes):
    overrides = {f"heat_pump.{key}": value for key, value in changes.items()}
    scenario = wb.load_scenario(None, {"system": system} | overrides)
    performance_map(scenario.heat_pump, system == "air-source", "heat_pump")
    return scenario.heat_pump


def worst_percent(unit, rows, source_c=None):
    tests = [
        (row[0] if source_c is None else source_c, supply_c, 1000 * row[2], row[3])
        for row, supply_c in zip(rows, SUPPLIES_C, strict=False)
    ]
    return np.abs(keymark.errors_percent(unit, source_c is None, np.array(tests))).max()


@pytest.mark.parametrize("rows", [LOW, LOW + MEDIUM, LOW[:1]])
@pytest.mark.parametrize("defrost_loss", [0, 0.2])
def test_an_air_unit_reproduces_its_table_whatever_defrosting_takes(rows, defrost_loss):
    assert worst_percent(load(en14825=rows, defrost_loss=defrost_loss), rows) < 1


def test_a_brine_unit_reproduces_two_loads_at_the_same_temperatures():
    assert worst_percent(load("terraced", en14825=BRINE), BRINE, source_c=0) < 1


@pytest.mark.lowest
def test_a_water_unit_is_given_by_its_source():
    rows = [[10, supply_c, *row[2:]] for row, supply_c in zip(BRINE, SUPPLIES_C, strict=True)]
    assert worst_percent(load("terraced", en14825=rows), rows, source_c=10) < 1


def test_watts_capitals_and_a_repeated_bivalence_row_mean_the_same():
    rows = [[outdoor_c, "Low", 1000 * heat, cop] for outdoor_c, _, heat, cop in [*LOW, LOW[0]]]
    one, other = (run_on_a_rig(load(en14825=each), True, 0, 40) for each in (LOW, rows))
    assert one == pytest.approx(other)


def test_a_modulating_unit_has_more_capacity_than_its_mild_tests_and_one_speed_has_not():
    assert run_on_a_rig(load(en14825=LOW), True, 7, 27).heat_w > 6200
    rows = [[-7, 34, 6.8, 3.3], [2, 30, 8.2, 4.1], [7, 27, 8.5, 4.7], [12, 24, 8.4, 5.3]]
    assert run_on_a_rig(load(en14825=rows), True, 12, 24) == pytest.approx((8400, 1585), rel=0.01)


def test_full_load_points_beside_a_table_are_met_too():
    unit = load(en14825=LOW + MEDIUM, data_sheet=[[7, 35, 8000, 4.5], [2, 35, 7000, 3.7]])
    assert worst_percent(unit, LOW + MEDIUM) < 2
    full = run_on_a_rig(unit, True, 7, 35)
    assert (full.heat_w, full.cop) == pytest.approx((8000, 4.5), rel=0.01)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([LOW[0], [2, 3.8, 4.6]], "entry 2 must have four values; write"),
        ([[-7, "lo", 6.2, 3.1]], "entry 1 has 'lo' in place of a number"),
        ([[-7, "low", "6,2", 3.1]], "entry 1 has '6,2'"),
        ([[-7, "low", float("nan"), 3.1]], "entry 1 has nan"),
        ([[-7, "low", 6.2, 0.9]], "entry 1: the COP is 0.9"),
        ([[34, -7, 6.2, 3.1]], "entry 1: the supply temperature is -7"),
        ([[40, 30, 6.2, 3.1]], "entry 1: the supply is no warmer"),
        ([[-7, "low", 6200, 3.1], LOW[1]], "entry 2 .* all in kW, or all in W"),
        ([*LOW, [2, 30, 5.0, 4.0]], "entry 5 has the temperatures of entry 2"),
        ([[-7, "low", 3.1, 6.2]], "entry 1: a COP of 6.2 is impossible .* order of heat and COP"),
        ([[row[0], 55, *row[2:]] for row in MEDIUM], 'entry 4: .* write "low" or "medium"'),
        ([[-7, "low", 3.1, 4.2], [12, "low", 7.9, 2.9]], "entry 1 has a higher COP than entry 2"),
    ],
)
def test_a_wrong_table_is_refused_with_its_entry(rows, message):
    with pytest.raises(wb.InputError, match=f"heat_pump.en14825.*{message}"):
        load(en14825=rows)


def test_a_name_beside_a_table_is_refused():
    with pytest.raises(wb.InputError, match="remove model"):
        load(en14825=LOW, model="Loria 6006")


def test_every_name_is_known_with_and_without_its_maker_or_else_impossible():
    sound = [unit for unit in all_units() if not unit.fault]
    assert len(sound) > 0.99 * len(all_units()) > 3000
    for unit in sound:
        assert certified_unit(unit.model, unit.uses_air, "").model == unit.model
        assert certified_unit(f"{unit.maker} {unit.model}".upper(), unit.uses_air, "") == unit


@pytest.mark.parametrize(
    ("typed", "model"),
    [
        ("alfea excellia duo tri 16", "Alféa Excellia Duo Tri 16"),
        (" CS7000iAW  7 IRB", "Bosch CS7000iAW 7 IRB"),
        ("Panasonic WH\N{EN DASH}MDC07J3E5", "WH-MDC07J3E5"),
        ("Hitachi RAS-4WHVNPE RWD-4.0NWE-260S-K UK heating only", "RAS-4WHVNPE RWD-4.0NWE"),
    ],
)
def test_names_are_known_as_people_type_them(typed, model):
    assert certified_unit(typed, True, "").model.startswith(model)


def test_a_name_that_two_makers_share_needs_the_maker(monkeypatch):
    one, other = (certified_unit(name, True, "") for name in ("Loria 6006", "WH-MDC07J3E5"))
    other = certified_units.CertifiedUnit(**vars(other) | {"model": one.model})
    monkeypatch.setattr(certified_units, "all_units", lambda *_: (one, other))
    monkeypatch.setattr(certified_units, "_by_spelling", certified_units._by_spelling.__wrapped__)
    with pytest.raises(LookupError, match=f"several units.*'{other.maker} Loria 6006'"):
        certified_unit("Loria 6006", True, "")
    assert certified_unit(f"{other.maker} Loria 6006", True, "") == other


@pytest.mark.parametrize("system", ["air-source", "terraced"])
@pytest.mark.parametrize("typed", ["Bosch Compress", "Vitocal", "CTC", "Nonesuch", ""])
def test_only_sound_units_of_the_right_kind_are_offered(system, typed):
    (question,) = (q for q in questions_for(system) if q.name == "heat_pump")
    for refuse in (question.parse, lambda name: load(system, model=name)):
        with pytest.raises(ValueError, match="has no unit") as refusal:
            refuse(typed)
        offered = str(refusal.value).split("'")[3::2]
        assert offered
        for name in offered:
            load(system, model=name)


@pytest.mark.parametrize(
    ("system", "model", "cause"),
    [
        ("air-source", "CTC EcoAir 510M 1x230V", "a COP of 7.95 from -7 to 52 °C"),
        ("terraced", "WPF 13", r"changes by \+0.29 with 10 K more lift"),
    ],
)
def test_an_impossible_cop_is_refused(system, model, cause):
    with pytest.raises(wb.InputError, match=f"heat_pump.model.*{cause}.*heat_pump.en14825"):
        load(system, model=model)


def test_the_typical_unit_is_the_median_of_the_certified_ones(test_data):
    tests = keymark.read_tests(test_data)
    air = np.array([tests[u.model] for u in all_units() if u.uses_air and not u.fault])
    assert keymark.typical_unit(air) == pytest.approx(certified_units.TYPICAL_AIR_UNIT, abs=0.011)
