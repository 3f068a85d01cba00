"""Files that releases wrote, kept as they are. Never regenerate one: add a new version beside it.

All were made from the simulated cohort. `flash-v1.bin.gz` is a simulated nrf51822's store.
"""

import gzip
from pathlib import Path

import numpy as np
import pytest

from vitalbit.export import load_table
from vitalbit.runtime import Device, verify
from vitalbit.train import load_model

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", ["beats-v1.vbm", "beats-v1.vbt"])
def test_a_stored_model_still_labels_beats(name, ecg):
    table = load_table(HERE / name)
    decisions = table.kernel.run(table.front_end.format.blocks(ecg))
    truth = np.char.replace(ecg.annotations("atr").symbols, "A", "S")
    assert np.mean(np.array(table.classes)[decisions.labels] == truth) > 0.95


def test_a_stored_model_keeps_its_record():
    assert load_model(HERE / "beats-v1.vbm").provenance["recordings"] == ["sim00", "sim01", "sim02"]


def test_a_devices_flash_still_mounts(ecg, tmp_path):
    (tmp_path / "flash").write_bytes(gzip.decompress((HERE / "flash-v1.bin.gz").read_bytes()))
    with Device(f"sim://nrf51822?flash={tmp_path / 'flash'}") as device:
        assert verify(load_table(HERE / "beats-v1.vbt"), [ecg], device).passed
