"""Signal logs as loggers write them. Each follows Friis's law from -30 dB at 1 m."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpqm.errors import InputError, InputWarning
from gpqm.survey.logs import read_logs

TIMES_S = np.arange(200)
AT_M = np.column_stack([20 + TIMES_S, 40 * np.sin(TIMES_S / 9), np.full(200, 40)])
NOISE_DB = np.random.default_rng(1).normal(0, 2, 200)
SIGNAL_DB = (-30 - 20 * np.log10(np.linalg.norm(AT_M, axis=1)) + NOISE_DB).round()
LOG = pd.DataFrame({"time": TIMES_S, **dict(zip("xyz", AT_M.T, strict=True)), "rssi": SIGNAL_DB})
# At 60 degrees north, a degree of latitude is 111,412 m and one of longitude 55,800 m.
LAT, LON = (60 + AT_M[:, 1] / 111_412).round(7), (11 + AT_M[:, 0] / 55_800).round(7)
CLOCK = pd.Timestamp("2030-03-12 10:00") + pd.to_timedelta(TIMES_S, "s")


def read(folder, log, base=None, columns=None, title=""):
    (path := folder / "log.csv").write_text(title + pd.DataFrame(log).to_csv(index=False))
    return read_logs(path, base, columns)


@pytest.mark.filterwarnings("error")
def test_a_sound_log_loses_no_row(tmp_path):
    assert read(tmp_path, LOG)[0].signal_db.tolist() == SIGNAL_DB.tolist()


@given(
    st.lists(
        st.sampled_from([0, -1, 99, 127, 255, -110, -128, -130, -999]), min_size=1, max_size=3
    ),
    st.sets(st.integers(0, 199), min_size=1, max_size=120),
)
def test_marks_for_no_signal_are_left_out(tmp_path_factory, marks, rows):
    marked_db = SIGNAL_DB.copy()
    marked_db[[*rows]] = np.resize(marks, len(rows))
    with pytest.warns(InputWarning, match="no signal"):
        (log,) = read(tmp_path_factory.getbasetemp(), LOG.assign(rssi=marked_db))
    assert not {*log.times_s} & rows
    assert len(log.times_s) >= 0.9 * (200 - len(rows))


@pytest.mark.parametrize("name", ["MAC", "BSSID", "Cell ID", "pci", "who"])
def test_senders_are_kept_apart(tmp_path, name):
    both = pd.concat([LOG.assign(**{name: 1}), LOG.assign(**{name: 2}, rssi=SIGNAL_DB - 20)])
    columns = None
    if name == "who":
        with pytest.raises(InputError, match=r"'who' seems to tell senders apart.*sender=6"):
            read(tmp_path, both)
        columns = "sender=6"
    one, other = read(tmp_path, both, columns=columns)
    assert set(one.signal_db - other.signal_db) == {20}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("RSSI (%)", 2 * (SIGNAL_DB + 100)),
        ("rssi", 1.9 * (SIGNAL_DB + 127)),
        ("power", 10 ** (SIGNAL_DB / 10)),
        ("power (mW)", 10 ** (SIGNAL_DB / 10)),
    ],
)
def test_a_signal_that_is_not_in_decibels_is_refused(tmp_path, name, values):
    with pytest.raises(InputError, match="not in dB"):
        read(tmp_path, LOG.drop(columns="rssi").assign(**{name: values}))


def test_a_signal_above_0_is_read_once_it_is_said_to_be_in_decibels(tmp_path):
    assert read(tmp_path, LOG.assign(rssi=SIGNAL_DB + 100), columns="signal=:dB")
    assert read(tmp_path, LOG.drop(columns="rssi").assign(snr=SIGNAL_DB + 100))


def test_the_logs_of_wigle_and_edgetx(tmp_path):
    wigle = {"MAC": "02:00:00:00:00:01", "SSID": "base", "FirstSeen": CLOCK, "RSSI": SIGNAL_DB}
    wigle |= {
        "CurrentLatitude": LAT,
        "CurrentLongitude": LON,
        "AltitudeMeters": 240,
        "Type": "WIFI",
    }
    edgetx = {"Date": CLOCK.date, "Time": CLOCK.time, "1RSS(dB)": SIGNAL_DB, "RQly(%)": 100}
    edgetx |= {"GPS": [f"{a:.7f} {b:.7f}" for a, b in zip(LAT, LON, strict=True)], "Alt(m)": 40}
    edgetx |= {"Rud": 0, "Ele": 10 * TIMES_S % 1024, "Ail": 0}
    for rows, base_m, title in (
        (wigle, 200, "WigleWifi-1.6,appRelease=1,model=a\n"),
        (edgetx, 0, ""),
    ):
        (log,) = read(tmp_path, rows, (60, 11, base_m), title=title)
        assert log.positions_m == pytest.approx(AT_M, abs=0.05)
        assert (log.signal_db.tolist(), np.ptp(log.times_s)) == (SIGNAL_DB.tolist(), 199)


@pytest.mark.parametrize(
    ("name", "height_m", "base_m"), [("alt_amsl", 430, 10), ("rel_alt", 40, 400)]
)
def test_two_kinds_of_height_are_refused(tmp_path, name, height_m, base_m):
    log = {"time": TIMES_S, "lat": LAT, "lon": LON, name: height_m, "rssi": SIGNAL_DB}
    with pytest.raises(InputError, match="above sea level and the other above the ground"):
        read(tmp_path, log, (60, 11, base_m))
    assert read(tmp_path, log, (60, 11, base_m), "z=4")[0].positions_m[0, 2] == height_m - base_m


def test_a_sender_that_raises_its_power_gives_the_same_signal(tmp_path):
    is_louder = TIMES_S > 150
    log = LOG.assign(rssi=SIGNAL_DB + 10 * is_louder, **{"TPWR(mW)": 25 + 225 * is_louder})
    assert read(tmp_path, log)[0].signal_db == pytest.approx(SIGNAL_DB)
