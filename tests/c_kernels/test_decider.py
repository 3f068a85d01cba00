from dataclasses import replace

import numpy as np
import pytest

from vitalbit.c_kernels._native import lib
from vitalbit.export import quantise
from vitalbit.export.decider import IntegerDecider
from vitalbit.runtime import Device, run, verify
from vitalbit.train import Decider


def decide(leads, **settings):
    """Labels and flags for the second class's leads, one a second."""
    scores = np.column_stack([np.zeros(len(leads)), leads])
    decider = IntegerDecider.quantise(Decider(**settings), 2, 1)
    return decider.reference(scores, 1000 * np.arange(len(leads)), np.zeros(len(leads), np.int32))


def test_memory_rides_over_a_blip_and_follows_a_change():
    assert decide([-99, -99, 99, -99, 99, 99, 99], memory=0.75)[0].tolist() == [0, 0, 0, 0, 0, 1, 1]


def test_a_threshold_and_a_margin():
    labels, flags = decide([4, 6, 20, -20], threshold=5, margin=3)
    assert (labels.tolist(), (flags != 0).tolist()) == ([0, 1, 1, 0], [True, True, False, False])


def test_k_of_n_makes_an_event_and_the_refractory_time_one_alarm():
    votes = "0101100001100000000011"
    _, flags = decide([int(vote) for vote in votes], votes=2, window=3, refractory_s=6)
    assert "".join(str(int(bool(f & lib.VB_FLAG_EVENT))) for f in flags) == "0001110000110000000001"
    assert np.flatnonzero(flags & lib.VB_FLAG_ONSET).tolist() == [3, 21]


@pytest.mark.parametrize("seed", range(8))
def test_random_settings_give_the_references_bits_on_the_device(model, ecg, seed):
    rng = np.random.default_rng(seed)
    window = int(rng.choice([1, 3, 32]))
    decider = Decider(
        memory=rng.choice([0, 0.2, 0.99]),
        threshold=rng.choice([-1e9, -0.3, 0, 1e9], p=[0.1, 0.4, 0.4, 0.1]),
        margin=rng.choice([0, 0.5]),
        votes=int(rng.integers(1, min(window, 2) + 1)),
        window=window,
        refractory_s=rng.choice([0, 4.5]),
    )
    table = quantise(replace(model, decider=decider))
    with Device("sim://nrf51822") as device:
        device.flash(table)
        assert verify(table, [ecg], device).failure is None


def test_the_trained_model_smooths_as_its_table_does(model, ecg):
    smoothed = replace(model, decider=Decider(memory=0.6, threshold=0.1))
    assert verify(smoothed, [ecg]).float_agreement == 1
    assert (run(quantise(smoothed), ecg).labels != run(quantise(model), ecg).labels).any()
