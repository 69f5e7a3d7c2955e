"""Today's code gives the numbers and has the names that the release recorded in `release.json`.

The record holds each list of names once, under `lists`, and refers to it by its position.
"""

import json
from operator import attrgetter
from pathlib import Path

import pytest

import whitebox_mpc as wb
from tests import release_record

RECORD = json.loads((Path(__file__).parent / "stored/format-1/release.json").read_bytes())
LISTS = RECORD["lists"]
SYSTEMS = RECORD["least_settings"]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(
    params=[
        pytest.param(name, marks=() if name in SYSTEMS else pytest.mark.slow)
        for name in RECORD["cases"]
    ]
)
def case(request):
    return RECORD["cases"][request.param]


def assert_same_numbers(now, recorded):
    names, values = recorded
    differences = {
        name: {"released": then, "now": now.get(name)}
        for name, then in zip(LISTS[names], values, strict=True)
        if now.get(name) != pytest.approx(then, rel=1e-6, abs=1e-6)
    }
    assert not differences, "\n".join(f"{name}: {pair}" for name, pair in differences.items())


def assert_no_name_is_lost(now, recorded):
    lost = {
        place: [name for name in LISTS[names] if name not in now.get(place, ())]
        for place, names in recorded.items()
    }
    assert {place: names for place, names in lost.items() if names} == {}


def test_the_reference_year_is_the_same(case):
    assert_same_numbers(release_record.reference_year(case["overrides"]), case["year"])


@pytest.mark.parametrize("date", release_record.DAYS)
def test_random_plans_give_the_same_totals_and_objective(case, date):
    assert_same_numbers(release_record.random_plans(case["overrides"], date), case["plans"][date])


def test_a_result_has_every_table_and_column(case):
    assert_no_name_is_lost(release_record.result_names(case["overrides"]), case["result"])


def test_states_and_channels_keep_their_order(case):
    then = {part: LISTS[names] for part, names in case["layout"].items()}
    assert release_record.layout(case["overrides"]) == then


def test_live_operation_has_every_name(case):
    assert_no_name_is_lost(release_record.live_names(case["overrides"]), case["live"])


def as_in_a_file(value):
    def table(settings):
        return settings.model_dump(mode="json", exclude_unset=True)

    return json.loads(json.dumps(value, default=table))


@pytest.mark.parametrize("system", SYSTEMS)
def test_every_setting_is_accepted_and_is_an_attribute(system):
    """Each key is set alone: to each of its choices, or mostly to another than its usual value."""
    settings = [
        (key, value)
        for key, samples in RECORD["settings"].items()
        for value, systems in samples
        if system in LISTS[systems]
    ]
    assert len(settings) > 200
    faults = []
    for key, value in settings:
        try:
            found = attrgetter(key)(wb.load_scenario(None, SYSTEMS[system] | {key: value}))
        except (wb.InputError, AttributeError) as error:
            faults.append(f"{key} = {value!r}: {error}")
            continue
        if as_in_a_file(found) not in (value, str(Path(str(value)).absolute())):
            faults.append(f"{key} = {value!r} reads as {found!r}")
    assert not faults, "\n".join(faults)
