"""Today's code gives the numbers and has the names that each release recorded in `release.json`.

A record holds each list of names once, under `lists`, and refers to it by its position.
"""

import json
import pkgutil
from operator import attrgetter
from pathlib import Path

import pytest

import whitebox_mpc as wb
from tests import release_record

RECORDS = {
    release: json.loads((folder / "release.json").read_bytes())
    for release, folder in release_record.RELEASES.items()
}
#: Results that were wrong, with their corrections.
#: `tariff`, `grid`, `brine`: the battery's rule lost to a night timer, and sold what the house
#: needed. That rule also gives the state from which plans start.
#: `grid` also: a battery took a rounding error for a discharge, and then did not buy; and the
#: heaters waited for a heat pump that was blocked.
#: `hybrid`: the boiler overshot the buffer's deadband in one step, which doubled the starts.
#: `pellets`, `solar-combi`, `brine`: a tank of 1 m³ had the height and the loss of one of 2 m³. The
#: exchangers of collector and ice store, and the store's contact with the soil, were likewise
#: those of the default size.
for release, cases in json.loads((Path(__file__).parent / "corrected.json").read_bytes()).items():
    for name, numbers in cases.items():
        RECORDS[release]["cases"][name] |= numbers
#: That plant has three zones on one tank, and its sources were sized for the first alone.
RESIZED = {
    "every type": {
        **dict.fromkeys(("my_heat_pump.heat_w", "air_pump.heat_w", "my_heater.power_w"), 21_000),
        "my_boiler.power_w": 24_000,
        "my_boiler.flow_kg_h": 1033,
        "my_boiler.heating_c": 41,
        "my_ground_loop.length_m": 470,
    }
}
#: The search's budgets for the plain plants were calibrated anew. No other default has changed.
RECALIBRATED = {
    "solar-chp": {"control.evaluations": 1300, "control.coarse_share": 0.88},
    "air-source": {"control.evaluations": 388},
    "terraced": {"control.evaluations": 1700, "control.coarse_share": 0.6},
    "pvt-ice": {"control.evaluations": 2150, "control.coarse_share": 0.87},
}
#: Other quick tests compile these anyway.
QUICK = ("solar-chp", "air-source", "terraced", "pvt-ice", "python")

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def each_case(section, by_entry=False):
    """Run a test on each case that has this section, or on each entry of that."""
    found = [
        pytest.param(
            record["lists"],
            case,
            *entry,
            id="-".join((release, name, *entry)),
            marks=() if name in QUICK else pytest.mark.slow,
        )
        for release, record in RECORDS.items()
        for name, case in record["cases"].items()
        if section in case
        for entry in ([(key,) for key in case[section]] if by_entry else [()])
    ]
    assert found
    return pytest.mark.parametrize(["lists", "case", *["entry"] * by_entry], found)


def each_record(section):
    releases = [release for release, record in RECORDS.items() if section in record]
    assert releases
    return pytest.mark.parametrize("record", [RECORDS[name] for name in releases], ids=releases)


def each_system(section, systems_of):
    def marks(system):
        return pytest.mark.slow if (section, system) == ("settings", "every type") else ()

    found = [
        pytest.param(record, system, id=f"{release}-{system}", marks=marks(system))
        for release, record in RECORDS.items()
        if section in record
        for system in systems_of(record)
    ]
    assert found
    return pytest.mark.parametrize(("record", "system"), found)


def assert_same_numbers(now, recorded, lists):
    names, values = recorded
    differences = {
        name: {"released": then, "now": now.get(name, "missing")}
        for name, then in zip(lists[names], values, strict=True)
        if now.get(name, "missing") != release_record.to_rounding(then)
    }
    assert not differences, "\n".join(f"{name}: {pair}" for name, pair in differences.items())


def assert_no_name_is_lost(now, recorded, lists):
    lost = {
        place: [name for name in lists[names] if name not in now.get(place, ())]
        for place, names in recorded.items()
    }
    assert {place: names for place, names in lost.items() if names} == {}


def assert_same_lists(now, recorded, lists):
    assert now == {place: lists[names] for place, names in recorded.items()}


@each_case("year")
def test_the_reference_run_is_the_same(lists, case):
    summary = release_record.reference_run(case)
    assert_same_numbers(summary["results"]["reference"], case["year"], lists)
    for key in case.keys() & {"plant", "notes"}:
        assert summary[key] == case[key]


@each_case("plans", by_entry=True)
def test_random_plans_give_the_same_totals_and_objective(lists, case, entry):
    assert_same_numbers(release_record.random_plans(case, entry), case["plans"][entry], lists)


@each_case("set_points")
def test_random_set_points_give_the_same_closed_loop(lists, case):
    assert_same_numbers(release_record.random_set_points(case), case["set_points"], lists)


@each_case("episode")
def test_random_actions_give_the_same_episode(lists, case):
    assert_same_numbers(release_record.episode(case), case["episode"], lists)


@each_case("extrapolated", by_entry=True)
def test_other_rules_extrapolate_to_the_same_figures(lists, case, entry):
    now = release_record.extrapolated(case, entry)
    assert_same_numbers(now, case["extrapolated"][entry], lists)


@each_case("rules")
def test_an_extrapolation_keeps_the_same_balances_and_identities(lists, case):
    assert_same_lists(release_record.extrapolation_rules(case), case["rules"], lists)


@each_case("result")
def test_a_result_has_every_table_and_column(lists, case):
    assert_no_name_is_lost(release_record.result_names(case), case["result"], lists)


@each_case("layout")
def test_states_and_channels_keep_their_order(lists, case):
    assert_same_lists(release_record.layout(case), case["layout"], lists)


@each_case("live")
def test_live_operation_has_every_name(lists, case):
    assert_no_name_is_lost(release_record.live_names(case), case["live"], lists)


@each_record("names")
def test_every_public_name_can_be_imported(record):
    now = {}
    for place, names in record["names"].items():
        owner = pkgutil.resolve_name(place)
        now[place] = [name for name in record["lists"][names] if hasattr(owner, name)]
    assert_no_name_is_lost(now, record["names"], record["lists"])


@each_record("parameters")
def test_public_functions_keep_their_parameters(record):
    now = {name: release_record.parameters(name) for name in record["parameters"]}
    assert_no_name_is_lost(now, record["parameters"], record["lists"])


@each_record("attributes")
def test_public_objects_keep_their_attributes(record):
    now = {kind: dir(found) for kind, found in release_record.public_objects().items()}
    assert_no_name_is_lost(now, record["attributes"], record["lists"])


@each_record("command_line")
def test_every_command_keeps_its_flags(record):
    assert_no_name_is_lost(release_record.command_line(), record["command_line"], record["lists"])


@each_system("defaults", lambda record: record["defaults"])
def test_every_setting_keeps_its_default(record, system):
    keys, values = record["defaults"][system]
    then = dict(zip(record["lists"][keys], values, strict=True))
    then |= (RESIZED | RECALIBRATED).get(system, {})
    now = release_record.values_in_force(record["least_settings"][system])
    assert {key: now.get(key, "missing") for key in then} == then


def as_in_a_file(value):
    def table(settings):
        return settings.model_dump(mode="json", exclude_unset=True)

    return json.loads(json.dumps(value, default=table))


def samples_by_system(record):
    found = {}
    for key, samples in record["settings"].items():
        for value, systems in samples:
            for system in record["lists"][systems]:
                found.setdefault(system, []).append((key, value))
    return found


@each_system("settings", samples_by_system)
def test_every_setting_is_accepted_and_is_an_attribute(record, system):
    """Each key is set alone: to each of its choices, or mostly to another than its usual value."""
    least, faults = record["least_settings"][system], []
    assert sum(map(len, record["settings"].values())) > 200
    for key, value in samples_by_system(record)[system]:
        try:
            found = attrgetter(key)(wb.load_scenario(None, least | {key: value}))
        except (wb.InputError, AttributeError) as error:
            faults.append(f"{key} = {value!r}: {error}")
            continue
        if as_in_a_file(found) not in (value, str(Path(str(value)).absolute())):
            faults.append(f"{key} = {value!r} reads as {found!r}")
    assert not faults, "\n".join(faults)
