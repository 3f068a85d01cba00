"""A simulated cohort for the 40-Hz auditory steady-state response.

Results on it show that the code works, and not that any paper is right. The stimulus, the sample
rate and the halving in sleep are those that Khuwaja et al. give or cite. They give no voltages, so
those are round guesses: a response of 0.4 to 0.8 uV, in EEG of 1.1 uV a root hertz at 40 Hz.
"""

import numpy as np

from .recording import Channel, Recording, Spans
from .simulated_eeg import pink_noise

STIMULUS_HZ = 40.68


def simulate_assr(
    subject: int = 0,
    seconds: float = 600.0,
    rate_hz: float = 12_000.0,
    *,
    response: float = 1.0,
    bursts: float = 1.0,
) -> Recording:
    """Simulate EEG under a 40.68 Hz stimulus: awake for the first half, and then in N3 sleep.

    Parameters
    ----------
    subject
        The subject's number, which seeds every random choice.
    seconds
        The duration.
    rate_hz
        The sample rate.
    response
        A factor on the amplitude of the auditory response.
    bursts
        A factor on the amplitude of the bursts of muscle noise.

    Returns
    -------
    Recording
        The channels Fz, Cz and Trigger, with spans labelled `wake` and `N3`.

    """
    rng = np.random.default_rng([0xA55, subject])
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    amplitude_uv, sleep_gain = rng.uniform(0.4, 0.8), rng.uniform(0.4, 0.6)
    phase = 2 * np.pi * STIMULUS_HZ * (time_s - rng.normal(0.030, 0.002))
    wave = (np.sin(phase) + 0.2 * np.sin(2 * phase)) * np.where(time_s < seconds / 2, 1, sleep_gain)
    bursting = (rng.random(int(seconds) + 1) < 0.05)[time_s.astype(int)]

    shared, channels = pink_noise((len(time_s),), rate_hz, rng), []
    for name, gain in ("Fz", 1.0), ("Cz", 0.85):
        own, muscle = pink_noise((2, len(time_s)), rate_hz, rng)
        mains = rng.uniform(1, 4) * np.sin(2 * np.pi * 60 * time_s + rng.uniform(0, 6))
        noise = 5 * (shared + own) + 30 * bursts * bursting * muscle + mains
        channels.append(
            Channel.of(response * gain * amplitude_uv * wave + noise, rate_hz, name, "uV")
        )
    channels.append(Channel.of(time_s * STIMULUS_HZ % 1 < 0.3, rate_hz, "Trigger", ""))
    spans = Spans(
        np.array([0, seconds / 2]), np.array([seconds / 2, seconds]), np.array(["wake", "N3"])
    )
    return Recording(f"assr{subject:02}", tuple(channels), spans=lambda: spans)
