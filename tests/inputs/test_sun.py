"""Our sun, sky and PV module give what pvlib's do."""

from dataclasses import replace
from datetime import UTC

import numpy as np
import pandas as pd
import pvlib
import pytest

import whitebox_mpc as wb
from whitebox_mpc.inputs import sun
from whitebox_mpc.inputs.solar import Plane
from whitebox_mpc.inputs.timeline import Timeline
from whitebox_mpc.inputs.weather import Sun
from whitebox_mpc.inputs.weather_files import load_weather
from whitebox_mpc.plant.equipment.pv.diode import max_power_w
from whitebox_mpc.plant.equipment.pv.modules import DIODE_PARAMETERS


def assert_close(ours, theirs, within):
    np.testing.assert_allclose(ours, np.asarray(theirs), rtol=0, atol=within)


@pytest.mark.parametrize(
    ("year", "place"), [(1965, (52, 13)), (2024, (-34, 151)), (2050, (5, -74)), (2010, (78, 16))]
)
def test_the_suns_position(year, place):
    timeline = Timeline(year, UTC, 1800)
    middles = timeline.starts + pd.Timedelta(minutes=15)
    ours, theirs = Sun.over(timeline, *place), pvlib.solarposition.ephemeris(middles, *place)
    assert_close(ours.zenith_deg, theirs["apparent_zenith"], 1e-5)
    turned_deg = (ours.azimuth_deg - theirs["azimuth"] + 180) % 360 - 180
    assert_close(turned_deg * np.sin(np.radians(ours.zenith_deg)), 0, 1e-5)
    assert_close(ours.dni_extra_w_m2, pvlib.irradiance.get_extra_radiation(middles), 1e-9)


def test_spencers_series_and_the_diffuse_share():
    days, zenith_deg, ghi_w_m2 = (
        np.random.default_rng(1).uniform((1, 0, -20), (367, 110, 1300), (5000, 3)).T
    )
    ghi_w_m2[0] = np.nan
    position = pvlib.solarposition
    assert_close(sun.declination_rad(days), position.declination_spencer71(days), 1e-12)
    assert_close(sun.equation_of_time_s(days), 60 * position.equation_of_time_spencer71(days), 1e-9)
    theirs = pvlib.irradiance.erbs(ghi_w_m2, zenith_deg, days)["dhi"]
    assert_close(sun.diffuse_w_m2(ghi_w_m2, zenith_deg, days), theirs, 1e-9)


@pytest.mark.parametrize("facing", [(0, 0), (35, 170), (90, 270), (90, 0), (150, 45)])
@pytest.mark.parametrize("late_rows", [0, 12])
def test_the_light_on_a_plane(facing, late_rows):
    weather = load_weather(wb.load_scenario())
    weather = replace(weather, dhi_w_m2=np.roll(weather.dhi_w_m2, late_rows))
    tilt_deg, position = facing[0], (weather.zenith_deg, weather.azimuth_deg)
    extra_w_m2, irradiance = weather.dni_extra_w_m2, pvlib.irradiance
    airmass = pvlib.atmosphere.get_relative_airmass(np.minimum(weather.zenith_deg, 90))
    possible = np.minimum(weather.dhi_w_m2, extra_w_m2 / airmass)
    sky = irradiance.perez(*facing, possible, weather.dni_w_m2, extra_w_m2, *position, airmass)
    sky = np.nan_to_num(sky) + irradiance.isotropic(tilt_deg, weather.dhi_w_m2 - possible)
    beam = irradiance.beam_component(*facing, *position, weather.dni_w_m2)
    ground = irradiance.get_ground_diffuse(tilt_deg, weather.ghi_w_m2, 0.2)
    angle_deg, of = irradiance.aoi(*facing, *position), pvlib.iam.marion_diffuse
    diffuse = of("ashrae", tilt_deg, b=0.1)

    ours = Plane(weather, *facing, 0.2)
    assert_close(ours.total, beam + sky + ground, 1e-9)
    assert_close(ours.on_cells, beam * pvlib.iam.physical(angle_deg) + sky + ground, 1e-9)
    passed = beam * pvlib.iam.ashrae(angle_deg, 0.1) + sky * diffuse["sky"]
    assert_close(ours.behind_glass(0.1), passed + ground * diffuse["ground"], 1e-9)


def test_the_power_of_modules_from_all_over_the_table():
    light_w_m2, cell_c = map(np.ravel, np.meshgrid((0.11, 3, 100, 1400), (-40, 25, 90.0)))
    table = pvlib.pvsystem.retrieve_sam("CECMod").loc[list(DIODE_PARAMETERS)].astype(float)
    for name in {*table.columns[::500], *table.idxmin(axis=1), *table.idxmax(axis=1)}:
        module = table[name].to_dict()
        diode = pvlib.pvsystem.calcparams_cec(light_w_m2, cell_c, **module)
        theirs = pvlib.pvsystem.max_power_point(*diode, method="brentq")["p_mp"]
        assert max_power_w(module, light_w_m2, cell_c) == pytest.approx(theirs, rel=1e-8)
