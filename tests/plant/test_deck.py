"""Decks: what is refused and why, what gets connected, and what reaches the generated step."""

import re
import tomllib

import pytest

import whitebox_mpc as wb
from whitebox_mpc.loading import scenario_of, vary
from whitebox_mpc.plant.build import build_plant
from whitebox_mpc.plant.catalogue import build_deck
from whitebox_mpc.plant.engine import fusion
from whitebox_mpc.plant.engine.deck import MOST_PARTS
from whitebox_mpc.plant.equipment.source.backup import Backup
from whitebox_mpc.plant.systems import presets
from whitebox_mpc.scenario import to_toml

TANK, PUMP, BOILER = {"type": "tank"}, {"type": "heat-pump"}, {"type": "boiler"}
HEATER = {"type": "heater"}
PLAIN = {"system": "custom", "store": TANK, "pump": PUMP}
AIR = {"system": "air-source"}

#: A wrong deck, what the message says, and the change that it asks for.
WRONG = {
    "unknown type": (
        PLAIN | {"gas": {"type": "boyler"}},
        "gas.type: there is no type 'boyler'. Did you mean 'boiler'",
        {"gas.type": "boiler"},
    ),
    "no type": (
        PLAIN | {"gas": {"power_w": 9000}},
        "unknown key 'gas'.* give it a type",
        {"gas.type": "boiler"},
    ),
    "another system's table": (
        AIR | {"boiler": {"power_w": 9000}},
        'air-source has no boiler. To add one, give the table type = "boiler"',
        {"boiler.type": "boiler"},
    ),
    "unknown tank": (
        PLAIN | {"pump.tank": "stor"},
        "pump.tank: there is no tank 'stor'. Did you mean 'store'",
        {"pump.tank": "store"},
    ),
    "no tank by that name": (
        PLAIN | {"pump.tank": "heating"},
        "pump.tank: 'heating' is no tank",
        {"pump.tank": "store"},
    ),
    "a tank that nothing heats": (
        PLAIN | {"spare": TANK},
        'spare: nothing heats this tank.* tank = "spare"',
        {"gas": BOILER | {"tank": "spare"}},
    ),
    "a zone without an emitter": (
        PLAIN | {"annex": {"type": "zone"}},
        'annex: this zone has no emitter.* type = "emitter" and zone = "annex"',
        {"radiator": {"type": "emitter", "zone": "annex"}},
    ),
    "no parts": ({"system": "custom"}, "building: nothing heats it", {"pump": PUMP}),
    "hot water without a tank": (
        {"system": "custom", "pump": PUMP, "hot_water.annual_kwh": 2000},
        'hot_water: there is no tank for it.* type = "hot-water-tank"',
        {"cylinder.type": "hot-water-tank"},
    ),
    "brine without a source": (
        PLAIN | {"pump.source": "brine"},
        'pump: nothing warms its brine.* type = "ground-loop"',
        {"probe.type": "ground-loop"},
    ),
    "a source without a heat pump": (
        PLAIN | {"probe.type": "ground-loop"},
        'probe: no heat pump draws on it.* source = "brine"',
        {"pump.source": "brine"},
    ),
    "a combi tank without room": (
        AIR | {"hot_water.annual_kwh": 2000, "hot_water_tank.enabled": False},
        "tank.heating_outlet_height: a combi tank needs room.* Set it to 0.6",
        {"tank.heating_outlet_height": 0.6, "buffer.sensor_height": 0.5},
    ),
    "a heater above its sensor": (
        PLAIN | {"rod": {"type": "heater", "height": 0.9}},
        "rod.height: its heat rises.* below 0.55",
        {"rod.height": 0.5},
    ),
    "a heater for a tank that it is not in": (
        PLAIN | {"cylinder.type": "hot-water-tank", "rod": HEATER | {"makes_hot_water": True}},
        'rod.makes_hot_water: it heats only where it sits. Give it tank = "cylinder"',
        {"rod.tank": "cylinder"},
    ),
    "a key without effect": (
        PLAIN | {"gas": BOILER | {"supply_c": 70}},
        "gas.supply_c: it has no effect",
        {"gas.supply_c": 65},
    ),
    "a planner for other parts": (
        {"system": "terraced", "gas": BOILER, "control.strategy": "milp"},
        "terraced with these parts has no 'milp'. Choose from: mpc",
        {"control.strategy": "mpc"},
    ),
}


@pytest.mark.parametrize(("deck", "message", "remedy"), WRONG.values(), ids=WRONG)
@pytest.mark.lowest
def test_a_wrong_deck_is_refused_with_a_remedy_that_works(deck, message, remedy):
    with pytest.raises(wb.InputError, match=message):
        wb.load_scenario(None, deck)
    assert wb.load_scenario(None, deck | remedy).system == deck["system"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("tank", "air-source has a part of this name, of type 'tank'"),
        ("Tank", "this would be the name tank again"),
        ("hot_water", "every scenario has this name already"),
        ("copy", "every scenario has this name already"),
        ("electric_bus", "the plant needs this name"),
        ("2nd", "cannot name a part"),
        ("x\nimport os", "cannot name a part"),
        ("x" * 41, "cannot name a part"),
    ],
)
def test_a_name_that_cannot_be_used_is_refused(name, message):
    with pytest.raises(wb.InputError, match=message):
        wb.load_scenario(None, AIR | {name: BOILER})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[pv]]\ntype = "pv"\n[[pv]]\ntype = "pv"', r"s\.toml: pv: .* single brackets"),
        ('[parts.gas]\ntype = "boiler"', r"s\.toml: parts\.gas: .* Write \[gas\]"),
    ],
)
def test_parts_listed_as_in_other_tools_are_refused(text, message, tmp_path):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(wb.InputError, match=message):
        wb.load_scenario(tmp_path / "s.toml")


def test_a_wrong_key_is_not_sent_to_another_part():
    with pytest.raises(wb.InputError, match=r"unknown key 'rod\.heat_w'") as refusal:
        wb.load_scenario(None, AIR | {"pomp": PUMP, "rod": HEATER | {"heat_w": 3000}})
    assert not re.search("p[ou]mp", str(refusal.value))


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"pump.bivalence_c": 0}, "its back-up: rod.bivalence_c"),
        ({"pump.makes_hot_water": False, "rod.makes_hot_water": False}, "keeps store hot"),
    ],
)
def test_a_deck_that_does_not_do_what_it_seems_to_gets_a_note(changes, note):
    def notes(changes):
        deck = PLAIN | {"rod": HEATER, "hot_water.annual_kwh": 2000} | changes
        return " ".join(
            n for p in build_deck(wb.load_scenario(None, deck)).parts for n in p.notes()
        )

    assert note in notes(changes)
    assert not notes({})


def test_a_table_given_twice_is_refused(tmp_path):
    (tmp_path / "s.toml").write_text('[west]\ntype = "pv"\n[west]\ntype = "pv"\n')
    with pytest.raises(wb.InputError, match="west"):
        wb.load_scenario(tmp_path / "s.toml")


def test_two_parts_that_would_share_a_column_are_refused_at_once():
    deck = PLAIN | {"room": TANK, "gas": BOILER | {"tank": "room"}}
    with pytest.raises(wb.InputError, match="room: the name 'room_c' would be used twice"):
        wb.load_scenario(None, deck)


def test_too_many_parts_are_refused():
    roofs = {f"roof_{number}": {"type": "pv"} for number in range(MOST_PARTS - 4)}
    assert len(wb.load_scenario(None, PLAIN | roofs).parts) == MOST_PARTS
    with pytest.raises(wb.InputError, match=f"last: a plant has at most {MOST_PARTS} parts"):
        wb.load_scenario(None, PLAIN | roofs | {"last": {"type": "pv"}})


def test_the_file_is_named(tmp_path):
    (tmp_path / "s.toml").write_text('[gas]\ntype = "boiler"\ntank = "nothing"\n')
    with pytest.raises(wb.InputError, match=r"s\.toml: gas\.tank: "):
        wb.load_scenario(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("changes", "reference", "objective"),
    [
        ({"rod.type": "heater"}, "status-quo", "je"),
        ({"west.type": "pv"}, "status-quo", "je"),
        ({"pump": PUMP}, "rule-based", "cost"),
        ({"pump": PUMP, "boiler.enabled": False}, "rule-based", "cost"),
        ({"pump": PUMP | {"priority": 3}}, "status-quo", "je"),
        ({"system": "air-source", "gas": BOILER}, "heating-curve", "cost"),
        ({"system": "terraced", "booster.enabled": False}, "rule-based", "cost"),
    ],
)
def test_a_papers_controller_stays_while_its_parts_lead(changes, reference, objective):
    from_resolved = vary(
        wb.load_scenario(None, {"system": changes.get("system", "solar-chp")}), changes
    )
    for control in (wb.load_scenario(None, changes).control, from_resolved.control):
        assert (control.reference, control.objective) == (reference, objective)


@pytest.mark.parametrize("system", [name for name in presets() if name != "external"])
def test_a_changed_preset_is_written_out_and_read_back(system):
    changes = {"system": system, "gas": BOILER, "Süd-West": {"type": "pv", "modules": 3}}
    scenario = wb.load_scenario(None, changes)
    assert scenario_of(tomllib.loads(to_toml(scenario)), None) == scenario


def test_a_part_without_settings_is_sized_to_the_house():
    house = {"building.floor_area_m2": 300, "building.heat_demand_kwh_m2": 150}
    deck = PLAIN | {"gas": BOILER, "pump.source": "brine", "probe.type": "ground-loop"}
    small, large = (wb.load_scenario(None, deck | more) for more in ({}, house))
    for sized in (small, large):
        assert sized.pump.heat_w / sized.probe.length_m == pytest.approx(45, rel=0.05)
    assert large.pump.heat_w > 3 * small.pump.heat_w
    assert large.gas.power_w > 3 * small.gas.power_w


@pytest.mark.parametrize("spelt", [str, float])
def test_sizes_follow_a_number_however_it_is_written(spelt):
    def scenario(spelt):
        parts = {"gas": BOILER | {"power_w": spelt(30_000)}, "west.type": "pv"}
        return wb.load_scenario(None, PLAIN | parts | {"west.modules": spelt(40)})

    assert scenario(spelt) == scenario(int)
    assert scenario(spelt).west.inverter_w == 11_000


def test_the_bivalence_point_is_where_the_first_source_falls_short():
    def bivalence_c(changes):
        deck = build_deck(wb.load_scenario(None, PLAIN | {"rod.type": "heater"} | changes))
        return deck.first(Backup).bivalence_c(1), deck.all(type(deck.parts[0]))[0].steady_loss_w_k

    found_c, loss_w_k = bivalence_c({"pump": BOILER | {"power_w": 3000}})
    assert found_c == pytest.approx(20 - 3000 / loss_w_k)
    assert bivalence_c({"pump.heat_w": 30_000, "pump.min_source_c": -8})[0] == pytest.approx(
        -8.5, abs=0.5
    )
    assert bivalence_c({"rod.bivalence_c": 3})[0] == 3


def sources_of(monkeypatch, *decks):
    written, code = [], fusion._code
    monkeypatch.setattr(fusion, "_code", lambda source: written.append(source) or code(source))
    for deck in decks:
        build_plant(wb.load_scenario(None, deck))
    return written


def test_other_names_and_numbers_give_the_same_step(monkeypatch):
    other = {
        "system": "custom",
        "Speicher": TANK | {"nodes": 7},
        "os-system": PUMP | {"heat_w": 4321},
    }
    (source,) = set(sources_of(monkeypatch, PLAIN, other))
    assert not re.search("Speicher|os.system|4321|store", source)


def test_an_absent_part_is_not_in_the_step(monkeypatch):
    without, beside = sources_of(monkeypatch, PLAIN, PLAIN | {"gas": BOILER})
    assert ("boiler" in without, "boiler" in beside) == (False, True)


@pytest.mark.slow
def test_a_boiler_without_a_buffer_heats_the_circuits_whole_flow():
    """With a flow of its own, a larger boiler gave less heat, and ten times the discomfort."""
    house = {"system": "custom", "building.preset": "sfh100", "gas": BOILER}
    usual, large = (
        wb.simulate(wb.load_scenario(None, house | {"gas.power_w": power_w})).key_figures[
            "reference"
        ]
        for power_w in (15_000, 25_000)
    )
    assert large["discomfort_kh"] == pytest.approx(usual["discomfort_kh"], rel=0.1)
    assert large["space_heating_kwh"] == pytest.approx(usual["space_heating_kwh"], rel=0.01)


def test_a_buffer_that_is_held_below_its_curve_is_noted():
    deck = PLAIN | {"building.preset": "sfh100", "hold": {"type": "buffer-thermostat", "max_c": 40}}
    notes = [
        note for part in build_deck(wb.load_scenario(None, deck)).parts for note in part.notes()
    ]
    assert [note for note in notes if "hold.max_c holds store below its heating curve" in note]
