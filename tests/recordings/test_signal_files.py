"""The same ECG as devices and spreadsheets write it."""

import tracemalloc

import numpy as np
import pytest

from vitalbit.export import load_table
from vitalbit.recordings import Channel, Recording, RecordingError, open_recording
from vitalbit.runtime import run

ROWS = [(n / 250, round(np.sin(n / 9), 3)) for n in range(600)]


def lines(row):
    return "\n".join(row(time, value) for time, value in ROWS)


TEXTS = {
    "plain": ("time (s),ECG (mV)\n" + lines("{},{}".format), "utf-8"),
    "spreadsheet": (
        "Export;\r\n\r\nTIME [ms];ecg [µV]\r\n"
        + lines(lambda t, v: f"{t * 1000:.1f};{v * 1000:.1f}\r".replace(".", ",")),
        "cp1252",
    ),
    "a missing time": ("time,ECG \uff08mV\uff09\n" + lines(lambda t, v: f"{t or ''},{v}"), "utf-8"),
    "clock": ("Time\tECG_mV\n" + lines("23:59:{:06.3f}\t{}".format), "utf-16"),
    "metadata": ("Sample rate,250 Hz\nUnit,V\n\n" + lines(lambda _, v: f"{v / 1000}"), "utf-8-sig"),
    "jitter and empty rows": (
        "timestamp,Lead II (mV)\n" + lines(lambda t, v: f"{1.7e9 + t + v / 2000:.4f},{v}\n,"),
        "utf-8",
    ),
}


@pytest.mark.parametrize("name", TEXTS)
def test_every_dialect_gives_the_same_samples(name, table, tmp_path):
    path = tmp_path / "mon écg.csv"
    path.write_bytes(TEXTS[name][0].encode(TEXTS[name][1]))
    clean = Recording("clean", (Channel.of([value for _, value in ROWS], 250),))
    got, expected = (next(table.front_end.format.blocks(r)) for r in (open_recording(path), clean))
    np.testing.assert_array_equal(got, expected)


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("ECG (mV)\n" + lines("{1}".format), "--rate"),
        ("time,ECG (mmHg)\n" + lines("{},{}".format), "--unit"),
        ("time,ECG1 (mV),ECG2 (mV)\n" + lines("{0},{1},{1}".format), "--channel"),
    ],
    ids=["rate", "unit", "channel"],
)
def test_what_is_ambiguous_names_its_flag(text, flag, refused, tmp_path):
    (tmp_path / "my.csv").write_text(text)
    refused("run", "beats", tmp_path / "my.csv", "-o", tmp_path / "out", saying=flag)


@pytest.mark.parametrize(
    ("gain", "step", "warning"), [(1000, 1, "--unit"), (0.001, 1, "--unit"), (1, 5, "only 50")]
)
def test_a_wrong_unit_or_a_low_rate_is_a_warning(table, samples, gain, step, warning):
    millivolts = samples[::step] * (gain * table.front_end.format.scale_nanovolts / 1e6)
    with pytest.warns(UserWarning, match=warning):
        run(table, Recording("odd", (Channel.of(millivolts, 250 / step),)))


def test_tall_t_waves_are_not_beats():
    phase = np.arange(60 * 250) / 250 % 0.9
    wave = np.exp(-(((phase - 0.3) / 0.014) ** 2)) + 1.2 * np.exp(-(((phase - 0.57) / 0.06) ** 2))
    found = run(load_table("beats"), Recording("tall", (Channel.of(wave, 250),))).time_s
    np.testing.assert_allclose(found, np.arange(0.3, 60, 0.9), atol=0.02)


def write_wfdb(folder, samples, gain=1000, length=None):
    samples.astype("<i2").tofile(folder / "r.dat")
    header = f"r 1 250 {length or len(samples)}\nr.dat 16 {gain}/mV 16 0 0 0 0 II\n"
    (folder / "r.hea").write_text(header)
    return folder / "r"


def test_a_negative_gain_inverts(tmp_path):
    (channel,) = open_recording(write_wfdb(tmp_path, np.array([500, -250]), -1000)).channels
    assert channel.read(0, 2).tolist() == [-0.5, 0.25]


def test_a_header_that_claims_years_is_refused_at_once(table, samples, tmp_path):
    with pytest.raises(RecordingError, match="over a year"):
        run(table, open_recording(write_wfdb(tmp_path, samples, length=10**14)))


def test_ten_times_the_length_takes_about_the_same_memory(table, samples, tmp_path):
    peaks = []
    for minutes in 40, 400:
        recording = open_recording(write_wfdb(tmp_path, np.tile(samples, minutes)))
        tracemalloc.start()
        decisions = run(table, recording)
        peaks.append(tracemalloc.get_traced_memory()[1] - 2 * decisions.features.base.nbytes)
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_a_feature_table_with_notes_and_two_spellings_of_an_accent(tmp_path):
    (tmp_path / "f.csv").write_text("a,note,label\n1,ok,caf\u00e9\n2,ok,cafe\u0301\n", "utf-8")
    with pytest.warns(UserWarning, match="column 2"):
        rows = open_recording(tmp_path / "f.csv", tables=True)
    assert ([c.name for c in rows.channels], set(rows.spans().labels)) == (["a"], {"caf\u00e9"})


def test_a_guessed_code_page_is_said(tmp_path):
    (tmp_path / "f.csv").write_text("a,label\n1,\u0441\u043e\u043d\n2,b\n", "cp1251")
    with pytest.warns(UserWarning, match="Windows-1252"):
        open_recording(tmp_path / "f.csv", tables=True)
