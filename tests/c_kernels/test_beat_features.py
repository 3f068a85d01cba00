import numpy as np
import pytest

from vitalbit.recordings import open_recording, simulate_ecg
from vitalbit.train import Recipe
from vitalbit.train.features import beats
from vitalbit.train.features.beats_reference import beat_features, filtered_ecg


def check(recording, rate_hz=250):
    front_end = beats.front_end(Recipe(rate_hz=rate_hz))
    samples = np.concatenate(list(front_end.format.blocks(recording)))[:, 0]
    found = front_end.extract(recording)
    defined = beat_features(filtered_ecg(samples, rate_hz), found.time_ms)
    error = np.abs(found.features / 256 - defined)
    # Choosing a template is a threshold, so a few beats may go the other way.
    typical, nearly_all = np.percentile(error, [50, 95], axis=0)
    for feature, median, tail in zip(beats.FEATURES, typical, nearly_all, strict=True):
        wide = feature.name == "rr_surprise"  # the logarithm of a small difference
        assert median < (0.15 if wide else 0.04), feature.name
        assert tail < (1.0 if wide else 0.2), feature.name


@pytest.mark.parametrize("rate_hz", [125, 250, 360, 1000])
def test_simulated_beats_match_the_definition(rate_hz):
    check(simulate_ecg(1, seconds=300), rate_hz)


@pytest.mark.parametrize("record", ["101", "119", "209", "223"])
def test_real_beats_match_the_definition(data, record):
    check(open_recording(data / "mitdb" / record).head(600))
