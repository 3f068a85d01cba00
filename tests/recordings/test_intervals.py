import shutil

import numpy as np
import pytest

from vitalbit.recordings import RecordingError, open_recording
from vitalbit.recordings.intervals import interval_blocks

BEATS_S = [0, 0.812, 1.607, 2.631, 3.4]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "812\n795\n1024\n769\n",
        "0.812\r\n0.795\r\n\r\n1.024\r\n0.769",
        "0,812\n0,795\n1,024\n0,769\n",
        "812, 795, 1024, 769\n",
        "RR\n812\n795\n1,024\n769\n",
        "# Séance 3\nrr (s)\n0,812\n0,795\n1,024\n0,769\n",
        "Strap export\nDate;2024-05-01\n\nPhone timestamp;RR-interval [ms]\n"
        "10:00:00.1;812\n10:00:01.0;795\n10:00:02.0;1024\n10:00:02.8;769\n",
        'time,"HR",IBI_ms,\n1,74,812,\n2,75,795,\n3,59,1024,\n4,78,769,\n',
        "time;RR\n#DIV/0!;812\n1,607;795\n2,631;1.024\n3,400;769\n",
        "n\trr\n\tms\n1\t812\n2\t795\n3\t1024\n4\t769\n",
    ],
)
def test_exports_of_rr_intervals(tmp_path, text, encoding):
    (tmp_path / "rr.txt").write_bytes(text.encode(encoding))
    np.testing.assert_allclose(open_recording(tmp_path / "rr.txt").beats_s, BEATS_S)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("800\n0\n800\n", "line 2: an interval of 0 "),
        ("RR\n800\n810\n-5\n", "line 4: an interval of -5 "),
        ("800\n810\nnan\n800\n790\n", "line 3: an interval of nan "),
        ("800\n8o0\n800\n790\n", "line 2: '8o0' is not a number"),
        ("RR [s]\n800\n810\n", "--unit"),
        ("0.01\n-0.02\n0.03\n", "--rate"),
        ("RR\n", "no rows of numbers"),
        ("", "no rows of numbers"),
    ],
)
def test_faults_name_their_line_or_their_flag(tmp_path, text, message):
    (tmp_path / "rr.csv").write_text(text)
    with pytest.raises(RecordingError, match=message):
        open_recording(tmp_path / "rr.csv")


def test_an_annotation_file_gives_its_beats_with_or_without_a_header(cohort, tmp_path):
    expected = open_recording(cohort / "sim00").annotations("atr").time_s
    np.testing.assert_array_equal(open_recording(cohort / "sim00.atr").beats_s, expected)
    shutil.copy(cohort / "sim00.atr", tmp_path)
    np.testing.assert_array_equal(
        open_recording(tmp_path / "sim00.atr", rate_hz=360).beats_s, expected
    )
    with pytest.raises(RecordingError, match="--rate"):
        open_recording(tmp_path / "sim00.atr")


def test_a_long_wait_takes_several_words():
    (words,) = interval_blocks(np.array([0.0004, 0.8006, 70.8006]))
    assert words[:, 0].tolist() == [0, 801, -32767, -32767, 4466]
