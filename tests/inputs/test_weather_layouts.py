"""The same two days of weather, in the layouts of services and loggers."""

import pandas as pd
import pytest

from tests.inputs.weather_samples import made_up

HOUR = pd.Timedelta("1h")
SKY = made_up("2018-06-01", days=2).round(1)
UTC = SKY.index - HOUR
ROWS = list(zip(UTC, SKY.temp, SKY.ghi, strict=True))
KNMI = (
    "# STN         LON(east)   LAT(north)  ALT(m)      NAME\n"
    "# 260         5.180       52.100      1.90        De Bilt\n"
    "# 999         10.000      48.400      480.00      Ulm\n"
    "# T         : Temperatuur (in 0.1 graden Celsius) op 1.50 m hoogte; of zo\n"
    "# STN,YYYYMMDD,HH,    T,    Q\n#\n"
) + "".join(
    f"  {station},{t:%Y%m%d},{t.hour + 1:5},{temp * 10:5.0f},{ghi * 0.36:.3f}\n"
    for station in (260, 999)
    for t, temp, ghi in ROWS
)
WEATHER = {
    "KNMI": KNMI,
    "a legend": "Site at lat 48.4 N, lon 10.0 E. All times are in UTC\nTA = air in 0.1 C\n"
    "GH = sunlight (J/cm2)\ntime,TA,GH\n"
    + "".join(f"{t},{temp * 10:.0f},{ghi * 0.36:.3f}\n" for t, temp, ghi in ROWS),
    "units in cells and joined names": "TimeUTC;lat;lon;Temperature;GlobalRadiationWm2\n"
    + "".join(f"{t};48.4;10;{temp + 273.15:.2f} K;{ghi}\n" for t, temp, ghi in ROWS),
    "Météo-France": "NUM_POSTE;LAT;LON;AAAAMMJJHH;T;GLO\n"
    + "".join(f"75114001;48.4;10;{t + HOUR:%Y%m%d%H};{c};{g * 0.36:.3f}\n" for t, c, g in ROWS),
    "NSRDB": "Source,Location ID,Latitude,Longitude,Time Zone,Local Time Zone\n"
    "NSRDB,1,48.4,10.0,0,1\nYear,Month,Day,Hour,Minute,GHI,Temperature\n"
    + "".join(f"{t:%Y,%m,%d,%H},0,{ghi},{temp}\n" for t, temp, ghi in ROWS),
    "NASA POWER": {
        "geometry": {"type": "Point", "coordinates": [10.0, 48.4, 480]},
        "properties": {
            "parameter": {
                name: {f"{t:%Y%m%d%H}": value for t, value in SKY[column].items()}
                for name, column in (("T2M", "temp"), ("ALLSKY_SFC_SW_DWN", "ghi"))
            }
        },
        "header": {"title": "NASA/POWER Hourly Data", "time_standard": "LST", "end": "20180602"},
        "parameters": {"T2M": {"units": "C"}, "ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}},
    },
    "Bright Sky": {
        "weather": [
            {
                "timestamp": f"{t + HOUR}+00:00",
                "source_id": 1,
                "temperature": temp,
                "solar": ghi / 1000,
                "fallback_source_ids": {"solar": 2},
            }
            for t, temp, ghi in ROWS
        ],
        "sources": [
            {"id": n, "dwd_station_id": "1", "lat": 48.4, "lon": 10.0, "first_record": "2010-01-01"}
            for n in (1, 2)
        ],
    },
    "Open-Meteo with days": {
        "latitude": 48.4,
        "longitude": 10.0,
        "utc_offset_seconds": 7200,
        "hourly_units": {"temperature_2m": "°F", "shortwave_radiation": "W/m²"},
        "hourly": {
            "time": [f"{t + 3 * HOUR:%Y-%m-%dT%H:%M}" for t in UTC],
            "temperature_2m": list(SKY.temp * 1.8 + 32),
            "shortwave_radiation": list(SKY.ghi),
        },
        "daily": {"time": ["2018-06-01", "2018-06-02"], "temperature_2m_max": [70, 71]},
    },
    "Open-Meteo as CSV with days": "latitude,longitude,utc_offset_seconds\n48.4,10.0,0\n\n"
    "time,temperature_2m (°C),shortwave_radiation (W/m²)\n"
    + "".join(f"{t + HOUR:%Y-%m-%dT%H:%M},{temp},{ghi}\n" for t, temp, ghi in ROWS)
    + "\ntime,temperature_2m_max (°C),rain_sum (mm),sunrise\n2018-06-01,20,0,2018-06-01T03:20\n",
}


@pytest.mark.parametrize("content", WEATHER.values(), ids=WEATHER)
def test_weather(read, content):
    found = read(content, "weather", *["select=STN=999"] * (content is KNMI))
    assert (found["start"], found["rows"]) == ("2018-05-31T23:00:00Z", 48)
    assert found["location"] == {"latitude_deg": 48.4, "longitude_deg": 10.0}
    assert found["temp_air_mean_c"] == pytest.approx(SKY.temp.mean())
    assert found["ghi_kwh_m2"] == pytest.approx(SKY.ghi.sum() / 1000)


def test_a_logger_has_rows_of_units_and_of_statistics_under_its_names(read):
    header = 'Coordinates: 48.4, 10.0\nTIMESTAMP,AirTemp,GHI\nTS,Deg F,W/m^2\n"",Avg,Avg\n'
    found = read(header + "".join(f"{t}Z,{c * 1.8 + 32},{g}\n" for t, c, g in ROWS), "weather")
    assert found["location"] == {"latitude_deg": 48.4, "longitude_deg": 10.0}
    assert found["temp_air_mean_c"] == pytest.approx(SKY.temp.mean())
