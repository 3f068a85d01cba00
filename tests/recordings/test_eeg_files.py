import json
import shutil

import numpy as np
import pytest

from vitalbit.recordings import (
    Channel,
    Recording,
    RecordingError,
    SampleFormat,
    find_recordings,
    open_recording,
    simulate_seizure,
)
from vitalbit.recordings.event_files import read_summary
from vitalbit.train.tasks.seizure import seizure_spans

VOLTAGES = {"FP1": 1, "F7": 20, "T7": 300, "P7": 4000}


def pick(wanted, **given):
    channels = tuple(Channel.of([value], 1, name, "uV") for name, value in given.items())
    return next(SampleFormat(1, 1000, wanted).blocks(Recording("r", channels)))[0].tolist()


@pytest.mark.parametrize(
    "given",
    [
        {"T7-P7": -3700, "FP1-F7": -19, "F7-T7": -280},
        {"EEG Fp1-F7": -19, "eeg t3-t5": -3700, "F7 - T3": -280, "ECG": 5},
        {"FP1-F7": -19, "F7-T7-0": -280, "F7-T7-1": -280, "P7-T7": 3700},
        {"EEG FP1-REF": 1, "EEG F7-REF": 20, "EEG T3-REF": 300, "EEG T5-REF": 4000},
        {"Fp1.": 1, "F7..": 20, "T7..": 300, "P7..": 4000},
        {"FP1-CZ": -4, "F7-CZ": 15, "T7-CZ": 295, "P7-CZ": 3995},
    ],
)
def test_bipolar_channels_are_found_or_derived_in_the_models_order(given):
    assert pick(("FP1-F7", "F7-T7", "T7-P7", "F7-T7"), **given) == [-19, -280, -3700, -280]


def test_a_missing_channel_is_named():
    with pytest.raises(RecordingError, match=r"no channel T7-P7 \(found: FP1-F7, T7\)"):
        pick(("FP1-F7", "T7-P7"), **{"FP1-F7": 1, "T7": 2})


@pytest.mark.parametrize(
    ("sidecar", "text", "marks"),
    [
        (None, "", [(3, 2, "Eyes closed"), (10, 5, "SEIZURE")]),
        (None, "", [(10, None, "Seizure onset"), (15, None, "Seizure end")]),
        ("sub-1_events.tsv", "onset\tduration\teventType\n0\t10\tbckg\n10\t5\tsz_foc_ia\n", None),
        (
            "labels.csv",
            "File;Subject;Start_s;End_s;Label\nsub-1_eeg;sub-1;0:00:10;15,0;seizure\n",
            None,
        ),
        (
            "a-summary.txt",
            "File Name: other.edf\nSeizure Start Time: 1 seconds\nSeizure End Time: 2 seconds\n\n"
            "File Name: sub-1_eeg.edf\n"
            "Seizure 1 Start Time:  10 seconds\nSeizure 2 End Time: 15 s\n",
            None,
        ),
    ],
)
def test_every_source_of_labels(write_edf, tmp_path, sidecar, text, marks):
    write_edf(simulate_seizure(seconds=20), tmp_path / "sub-1_eeg.edf", marks)
    if sidecar:
        (tmp_path / sidecar).write_text(text)
    (recording,) = find_recordings(tmp_path)
    seizures, _ = seizure_spans(recording)
    assert (recording.subject, [*seizures.start_s, *seizures.end_s]) == ("sub-1", [10, 15])


def test_chb_mits_own_files(data, write_edf, tmp_path):
    folder = data / "chbmit-annotations"
    files = {
        name: spans
        for path in folder.glob("*-summary.txt")
        for name, spans in read_summary(path).items()
    }
    counts = [len(spans.labels) for spans in files.values() if len(spans.labels)]
    assert (sum(counts), len(counts)) == (198, 141)
    for path in folder.glob("*.seizures"):
        shutil.copy(path, tmp_path)
        spans = open_recording(write_edf(simulate_seizure(seconds=2), tmp_path / path.stem)).spans()
        assert (*spans.start_s, *spans.end_s) == (
            *files[path.stem].start_s,
            *files[path.stem].end_s,
        )
    assert (
        open_recording(write_edf(simulate_seizure(seconds=2), tmp_path / "chb21_01.edf")).subject
        == "chb01"
    )


def test_other_writers_files_read_as_expected(data):
    folder, compared = data / "formats" / "edf", 0
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        if "header_only" in name:
            continue
        channels = open_recording(folder / name).channels
        for channel, signal in zip(channels, expected["signals"], strict=True):
            assert (channel.name, channel.rate_hz, channel.length) == (
                signal["label"],
                signal["fs"],
                signal["n"],
            )
            np.testing.assert_allclose(channel.read(1, 5), signal["first_physical"][1:], atol=1e-9)
            compared += 1
    assert compared > 100


def patched(path, offset, text):
    content = bytearray(path.read_bytes())
    content[offset : offset + len(text)] = text
    path.write_bytes(content)
    return path


@pytest.fixture
def edf(write_edf, tmp_path):
    """Three channels and four records. Each field of a signal's header is a run of three."""
    return write_edf(simulate_seizure(seconds=4), tmp_path / "nuit n°1.edf")


def test_dummy_channels_are_dropped(edf):
    patched(edf, 256 + 3 * 120, b"32767   ")  # the first's digital minimum, up to its maximum
    assert [c.name for c in open_recording(patched(edf, 256 + 16, b"-  ")).channels] == ["P3"]


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_accents_in_labels_and_units(edf, encoding):
    patched(edf, 256, "Frontal é".encode(encoding))
    first = open_recording(patched(edf, 256 + 3 * 96, "\u00b5V".encode(encoding))).channels[0]
    assert (first.name, first.nanovolts) == ("Frontal é", 1000)


def test_a_physical_minimum_above_the_maximum_inverts(edf):
    before = open_recording(edf).channels[0].read(0, 99).copy()
    low, high = (edf.read_bytes()[256 + 3 * at :][:8] for at in (104, 112))
    patched(patched(edf, 256 + 3 * 104, high), 256 + 3 * 112, low)
    np.testing.assert_allclose(
        open_recording(edf).channels[0].read(0, 99), float(low) + float(high) - before
    )


def test_lengths_that_differ_from_the_header(edf):
    with pytest.warns(UserWarning, match="longer than its header"):
        assert open_recording(patched(edf, 236, b"3 ")).duration_s == 4
    assert open_recording(patched(edf, 236, b"-1")).duration_s == 4
    patched(edf, 236, b"4 ").write_bytes(edf.read_bytes()[:-100])
    with pytest.raises(RecordingError, match="cut short: it has 3 of the 4 records"):
        open_recording(edf)
    edf.write_bytes(edf.read_bytes()[:300])
    with pytest.raises(RecordingError, match="not a readable EDF"):
        open_recording(edf)


def test_the_gaps_of_edf_plus_d_become_missing_samples(write_edf, tmp_path):
    path = write_edf(simulate_seizure(seconds=4), tmp_path / "d.edf", [(0, None, "start")])
    whole = open_recording(path).channels[1].read(0, 1024).copy()
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(
        content.replace(b"+3\x14\x14", b"+8\x14\x14").replace(b"+2\x14\x14", b"+7\x14\x14")
    )
    channel = open_recording(path).channels[1]
    expected = np.concatenate([whole[:512], np.full(5 * 256, np.nan), whole[512:]])
    np.testing.assert_array_equal(channel.read(0, channel.length), expected)
    np.testing.assert_array_equal(channel.read(600, 2000), expected[600:2000])
