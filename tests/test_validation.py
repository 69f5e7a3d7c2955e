"""The checks of `python -m validation`, figures included."""

import io
import re

import pytest

from validation.evidence import at_most, between, near
from validation.groups import SELF_CONTAINED, WITH_DATA

QUICK = ("Exact solutions for the tank", "Published annual results")


def assert_passes(evidence):
    assert evidence.checks
    assert [check for check in evidence.checks if not check.passed] == []
    for draw in evidence.figures.values():
        draw().savefig(io.BytesIO())


@pytest.mark.parametrize(
    "title", [t if t in QUICK else pytest.param(t, marks=pytest.mark.slow) for t in SELF_CONTAINED]
)
def test_self_contained_checks_pass(title):
    if "EnergyPlus" in title:
        pytest.importorskip("pyenergyplus", reason="the `energyplus` extra has no wheel here")
    assert_passes(SELF_CONTAINED[title]())


@pytest.mark.slow
@pytest.mark.parametrize("title", WITH_DATA)
def test_checks_on_public_data_pass(title, test_data):
    assert_passes(WITH_DATA[title](test_data))


@pytest.mark.parametrize("ours", [3.1, float("nan")])
def test_checks_can_miss(ours):
    assert not near("", ours, 2, 1, "verified").passed
    assert not between("", ours, 1, 2, "verified", above=1).passed
    assert not at_most("", ours, 3).passed


def test_the_page_has_a_table_for_every_group(checkout):
    page = (checkout / "docs" / "validation.md").read_text("utf-8")
    assert set(re.findall(r"<!-- (.+) -->\n\n[|\d]", page)) == {*SELF_CONTAINED, *WITH_DATA}
