import json

import numpy as np
import pytest

from vitalbit.c_kernels._native import lib
from vitalbit.export import load_table, quantise
from vitalbit.recordings import find_recordings, simulate_seizure
from vitalbit.runtime import Device, evaluate, evaluate_table, profile, run, verify
from vitalbit.train import Recipe, train
from vitalbit.train.examples import Examples, Outcome
from vitalbit.train.tasks.seizure_events import event_figures


def outcome(duration_s, seizures_s, alarms_s):
    time_s = np.arange(0.0, duration_s, 2)
    examples = Examples(
        "r", "r", time_s, time_s, time_s, episodes_s=np.array(seizures_s), duration_s=duration_s
    )
    return Outcome(examples, time_s, np.isin(time_s, alarms_s) * lib.VB_FLAG_EVENT, time_s)


def test_events_are_scored_by_szcores_rules():
    figures = event_figures(
        [
            outcome(
                86_520,
                [[1000, 1040], [5000, 5040], [9000, 9040]],
                [1004, 1006, 4980, 20_000, 20_050, 30_000],
            )
        ]
    )
    assert [figures[k] for k in ("seizures", "caught", "flagged_during", "false_alarms")] == [
        3,
        2,
        1,
        2,
    ]
    assert (figures["median_delay_s"], figures["precision"], figures["false_alarms_a_day"]) == (
        6,
        0.5,
        2,
    )


def test_too_little_background_gives_no_false_alarm_rate():
    figures = event_figures([outcome(3700, [[100, 200]], [3000])])
    assert figures["false_alarms_a_day"] is None
    assert "1.0 h of background is too short" in figures["false_alarm_rate"]


@pytest.mark.parametrize(("channels", "rate_hz"), [(["Cz"], 256), (["F3", "C3"], 173.61)])
def test_one_channel_odd_rates_and_fewer_windows_than_features(channels, rate_hz):
    one, other = (simulate_seizure(n, 60, rate_hz, channels) for n in (0, 1))
    for recipe in Recipe(), Recipe(rate_hz=rate_hz, parameters={"pooling": 0.5}):
        result = evaluate_table(quantise(train("seizure", [one], recipe)), [other])
        assert result.extra["events"]["caught"] == 1


def test_the_threshold_is_set_at_export_and_one_seizure_is_one_alarm(
    vitalbit, refused, seizures, tmp_path
):
    assert (
        vitalbit("train", "seizure", seizures, "--channels", "F3-C3,P3", "-o", tmp_path / "m.vbm")[
            0
        ]
        == 0
    )
    onsets = []
    for options in [], ["--threshold", 1e6]:
        assert vitalbit("export", tmp_path / "m.vbm", "-o", tmp_path, *options)[0] == 0
        decisions = run(load_table(tmp_path / "model.vbt"), simulate_seizure(9))
        onsets.append(decisions.time_s[decisions.flags & lib.VB_FLAG_ONSET != 0].tolist())
    assert onsets == [[pytest.approx(62, abs=2)], []]
    refused(
        "export", tmp_path / "model.vbt", "-o", tmp_path, "--threshold", 1, saying="export the .vbm"
    )
    refused("export", tmp_path / "m.vbm", "-o", tmp_path, "--votes", "4/3", saying="K <= N")


def test_maximum_likelihood_is_for_evaluation_only(vitalbit, refused, seizures, tmp_path):
    options = ["--features", "paper-ml", "--band", "theta"]
    assert (
        json.loads(vitalbit("evaluate", "seizure", seizures, *options, "--json")[1])["kappa"] > 0.8
    )
    refused(
        "train", "seizure", seizures, *options, "-o", tmp_path / "m.vbm", saying="evaluate only"
    )


@pytest.mark.parametrize(
    ("folder", "split", "sensitivity", "specificity"),
    [
        ("siena", "per-subject", 0.9, 0.9),
        ("chbmit-2ch", "per-subject", 0.9, 0.9),
        # The aim is a sensitivity of 0.8: see docs/seizure.md.
        ("siena", "subject", 0.78, 0.9),
        ("chbmit-2ch", "subject", 0.75, 0.88),
    ],
)
def test_real_figures(data, folder, split, sensitivity, specificity):
    result = evaluate("seizure", find_recordings(data / folder), split=split)
    assert result.score.sensitivity("seizure") >= sensitivity
    assert result.score.specificity("seizure") >= specificity
    if (folder, split) == ("chbmit-2ch", "per-subject"):
        assert result.extra["events"]["flagged_during"] >= 0.95 * result.extra["events"]["seizures"]
        assert result.extra["events"]["median_delay_s"] <= 6


@pytest.mark.parametrize(
    ("folder", "board", "ram"), [("chbmit-23ch", "nrf52832", 24), ("chbmit-2ch", "nrf51822", 4)]
)
def test_real_eeg_on_the_boards(data, folder, board, ram):
    recordings = find_recordings(data / folder)
    model = train("seizure", recordings, Recipe(parameters={"pooling": 0.5}))
    with Device(f"sim://{board}") as device:
        device.flash(quantise(model))
        assert verify(model, recordings[1:2], device).failure is None
    assert verify(model, recordings).float_agreement >= 0.999
    cost = profile(quantise(model), recordings[0].head(4), board)
    assert cost.ram_bytes <= ram * 1024
    assert cost.cpu_load < (0.05 if board == "nrf52832" else 0.5)
