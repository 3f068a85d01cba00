import subprocess
from pathlib import Path

import pytest

from vitalbit.firmware_sim.build import LIBRARY

MUTANTS = 1500


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    program = tmp_path_factory.mktemp("hostile") / "hostile"
    flags = ["-std=c99", "-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    sources = [Path(__file__).with_name("hostile.c"), *LIBRARY.glob("*.c")]
    subprocess.run(["cc", *flags, "-I", LIBRARY, *sources, "-o", program], check=True)
    return program


def test_no_signal_and_no_damaged_table_misbehaves(hostile, any_table, tmp_path):
    (tmp_path / "model.vbt").write_bytes(any_table.data)
    run = subprocess.run(
        [hostile, tmp_path / "model.vbt", str(MUTANTS)], capture_output=True, text=True, timeout=300
    )
    assert (run.returncode, run.stderr) == (0, "")
    decisions, opened = map(int, run.stdout.split())
    assert decisions > 100
    assert 0 < opened < MUTANTS
