import subprocess
import sys

import pytest

from vitalbit.runtime import assert_bit_exact

TEST = """
from vitalbit.runtime import assert_bit_exact

def test_my_board(device):
    assert device.info().board == "nrf51822"
    assert_bit_exact(device, {model!r}, {recording!r})
"""


def test_a_users_hardware_test(model_file, cohort, tmp_path):
    recording = str(next(cohort.glob("*.hea")))
    (tmp_path / "test_board.py").write_text(TEST.format(model=str(model_file), recording=recording))
    command = [sys.executable, "-m", "pytest", "--vitalbit-port", "sim://nrf51822"]
    assert "1 passed" in subprocess.check_output(command, cwd=tmp_path, text=True)


def test_the_assertion_can_fail(device, table, other_table, ecg):
    device.flash(other_table)
    with pytest.raises(AssertionError, match="another table"):
        assert_bit_exact(device, table, ecg, flash=False)


OTHER_PLUGIN = """
import pytest

@pytest.fixture(scope="session", params=["cpu", "gpu"])
def device(request):
    return request.param
"""
BOTH = """
def test_both(device, vitalbit_device):
    assert device in {"cpu", "gpu"}
    assert vitalbit_device.info().board == "nrf52832"
"""


@pytest.mark.parametrize("name", ["other", "conftest"])
def test_device_yields_to_any_other_fixture_of_that_name(name, tmp_path):
    (tmp_path / f"{name}.py").write_text(OTHER_PLUGIN)
    (tmp_path / "test_both.py").write_text(BOTH)
    command = [sys.executable, "-m", "pytest", *["-p", "other"] * (name == "other")]
    assert "2 passed" in subprocess.check_output(command, cwd=tmp_path, text=True)
