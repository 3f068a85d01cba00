from dataclasses import replace

import numpy as np
import pytest

from vitalbit.c_kernels._native import lib
from vitalbit.export import quantise
from vitalbit.firmware_sim import BOARDS
from vitalbit.recordings import Channel, Recording, find_recordings, open_recording, simulate_ecg
from vitalbit.runtime import Device, evaluate, evaluate_table, profile, run, verify
from vitalbit.train import Recipe, train
from vitalbit.train.examples import Examples
from vitalbit.train.features import rhythm
from vitalbit.train.features.beats_reference import filtered_ecg
from vitalbit.train.features.rhythm_reference import waveform_features, window_features
from vitalbit.train.tasks.vf_episodes import vf_figures

FRONT_END = rhythm.front_end(Recipe(), rhythm.FEATURES)
STEPS = np.array([feature.step for feature in rhythm.FEATURES])


def strap(*rr_s):
    return Recording("strap", (), beats_s=np.cumsum([0, *rr_s]))


@pytest.fixture(scope="module")
def tree():
    cohort = [simulate_ecg(n, seconds=200, episodes=True) for n in range(14)]
    return quantise(train("rhythm", cohort, Recipe(parameters={"starts": 1})))


def test_the_window_matches_its_definition():
    recording = strap(*np.random.default_rng(0).integers(150, 3500, 500) / 1000)
    found = FRONT_END.extract(recording)
    np.testing.assert_allclose(found.time_s, recording.beats_s, atol=1e-9)
    np.testing.assert_allclose(
        (found.features * STEPS)[2:-1, :11], window_features(recording.beats_s), atol=2**-13 + 1e-9
    )


@pytest.mark.parametrize("record", ["cu01", "cu05"])
def test_the_waveform_features_match_their_definition(data, record):
    recording = open_recording(data / "cudb" / record).head(400 if record == "cu05" else 480)
    samples = np.concatenate(list(FRONT_END.format.blocks(recording)))[:, 0]
    found = FRONT_END.extract(recording)
    given_s = found.time_s[1:-5] + 1.5  # a beat is given up when the next is judged
    plain = (found.flags[1:-5] == found.flags[:-6]) & (np.diff(found.time_s)[:-5] < 3)
    defined = waveform_features(filtered_ecg(samples, 250))[given_s.astype(int) - 1]
    error = np.abs((found.features * STEPS)[:-6, -6:-1] - defined)[plain]
    assert (np.percentile(error, 95, axis=0) < [0.005, 0.005, 0.01, 0.01, 0.05]).all()


def test_blocks_may_be_cut_anywhere(tree, samples, same):
    signal = np.concatenate([samples[:5000], np.zeros(3000, np.int16), samples[5000:]])
    cuts = np.sort(
        [*np.random.default_rng(0).integers(0, len(signal), 500), *range(0, len(signal), 250)]
    )
    same(tree.kernel.run(np.split(signal, cuts)), tree.kernel.run([signal]))


def test_a_flat_line_gives_an_unscored_decision_every_second(tree):
    decisions = run(tree, Recording("flat", (Channel.of(np.zeros(5000), 250),)))
    assert len(decisions) == 16
    assert set(np.diff(decisions.time_ms)) == {1000}
    assert set(decisions.flags) == {lib.VB_FLAG_NO_BEAT | lib.VB_FLAG_UNSCORED}


def test_decisions_go_on_when_the_detector_finds_nothing(tree, samples):
    fine = 30 * np.sin(2 * np.pi * 2.5 * np.arange(5000) / 250)
    decisions = tree.kernel.run([samples[:5000], np.rint(fine)])
    assert np.diff(decisions.time_ms).min() > 0
    assert np.diff(decisions.time_ms).max() <= 5000
    assert decisions.scored.all()


@pytest.mark.parametrize("rr_s", [(), (0.8,), (0.8, 0.8), (0.8, 60, 0.8, 4000, 0.001, 0.8)])
def test_few_beats_and_extreme_intervals_each_get_a_decision(tree, rr_s):
    np.testing.assert_allclose(run(tree, strap(*rr_s)).time_s, strap(*rr_s).beats_s)


@pytest.mark.parametrize("board", BOARDS)
def test_beat_times_on_the_device(tree, board):
    recording = strap(*[0.8] * 50, 0.5, 1.1, *[0.8] * 9, 70, *[0.8] * 20)
    with Device(f"sim://{board}") as device:
        device.flash(tree)
        assert verify(tree, [recording], device).failure is None
        assert tree.classes[run(tree, recording, device).labels[51]] == "PVC"


def test_one_model_takes_an_ecg_or_its_beat_times(tree):
    cohort = [simulate_ecg(n, seconds=200, episodes=True) for n in range(20, 24)]
    result = evaluate_table(tree, cohort)
    assert min(result.score.sensitivity(name) for name in ("N", "PVC", "VF")) > 0.8
    assert result.extra["vf"]["flagged_in_time"] == 4
    timed = [replace(each, beats_s=each.annotations("atr").beats_s) for each in cohort]
    assert evaluate_table(tree, timed).score.sensitivity("PVC") > 0.8


def test_fibrillation_is_timed_from_when_the_device_says_so():
    time_s = np.arange(100.0)
    truth = {"folder": "db", "episodes_s": np.array([[10, 30], [50, 70]]), "duration_s": 100}
    examples = Examples("r", "r", time_s, time_s, time_s, **truth)
    flagged = np.isin(time_s, [12, 13, 58, 70, 90])
    assert vf_figures([(examples, flagged)])["vf_db"] == {
        "episodes": 2,
        "flagged_in_time": 1,
        "median_delay_s": 4.5,
        "time_wrongly_flagged": 2 / 60,
    }


@pytest.mark.parametrize(
    ("classifier", "features", "floor"),
    [
        ("fuzzy-expert", "paper", 0.9024),
        ("anfis", "paper", 0.9413),
        ("fuzzy-tree", "paper", 0.95),  # the paper's 95.98 % is not reached: see docs/rhythm.md
        ("fuzzy-tree", "default", 0.975),
    ],
)
def test_the_papers_protocol(data, classifier, features, floor):
    recipe = Recipe(classifier=classifier, features=features)
    score = evaluate("rhythm", find_recordings(data / "mitdb"), recipe, split="paper").score
    assert (score.counts.sum(axis=1) / 5 + 250).tolist()[:4] == [101_807, 7_125, 472, 418]
    assert score.balanced_accuracy >= floor


def test_the_default_tree_on_real_data(data):
    recordings = find_recordings(
        [data / "mitdb", data / "cudb"], "106,119,207,208,231,cu01,cu04,cu05"
    )
    model = train("rhythm", recordings)
    unseen = find_recordings([data / "mitdb", data / "cudb"], "200,233,cu07")
    result = verify(model, unseen)
    assert (result.failure, result.float_agreement >= 0.999) == (None, True)
    cost = profile(quantise(model), unseen[1].head(30), "nrf51822")
    assert cost.table_bytes <= 2048
    assert cost.instructions_per_decision <= 5000
