"""No command replaces its input, leaves a part of a file, or shares a board."""

import os
import shutil
import signal
import subprocess
import sys

import pytest

from vitalbit.firmware_sim import find_board
from vitalbit.firmware_sim.bridge import Bridge
from vitalbit.firmware_sim.simulator import Simulator
from vitalbit.runtime import Device


@pytest.fixture
def folder(cohort, model_file, table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in cohort.glob("sim0[01].*"):
        shutil.copy(file, tmp_path)
    shutil.copy(model_file, "m.vbm")
    for name in ("model.h", "example.c", "nrf52832.hex"):
        (tmp_path / name).write_bytes(table.data)
    (tmp_path / "rr.csv").write_text("RR\n" + "800\n" * 30)
    (tmp_path / "labels.csv").write_text("file,start_s,end_s,label\nrr.csv,0,9,N\n")
    (tmp_path / "my.rules").write_text("# none yet")
    (tmp_path / "link.html").symlink_to("rr.csv")
    Device("sim://nrf51822?flash=board.bin").close()
    return tmp_path


@pytest.mark.parametrize(
    "command",
    [
        "run rhythm rr.csv -o .",
        "run rhythm rr.csv -o out --report rr.csv",
        "run rhythm rr.csv -o out --report link.html",
        "run rhythm rr.csv -o out --report labels.csv",
        "run m.vbm sim00 -o out --report m.vbm",
        "run m.vbm sim00 -o out --report sim00.dat",
        "verify m.vbm sim00 --report sim00.hea",
        "evaluate m.vbm sim00 --report sim00.atr",
        "train rhythm . -o labels.csv",
        "train beats sim00 sim01 -o ./sim01.atr",
        "train beats sim00 --rules my.rules -o my.rules",
        "export model.h -o .",
        "sdk example.c -o .",
        "firmware --table nrf52832.hex -o .",
    ],
)
def test_no_output_replaces_an_input(refused, folder, command):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    refused(*command.split(), saying="overwrite an input")
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_nor_a_simulators_flash_nor_another_output(refused, folder):
    port = "--port", "sim://nrf51822?flash=board.bin"
    refused("verify", "m.vbm", "sim00", *port, "--report", "board.bin", saying="overwrite")
    refused("run", "m.vbm", "sim00", "-o", "o", "--report", "o/sim00.csv", saying="two outputs")


def test_outputs_may_replace_earlier_outputs(vitalbit, folder):
    assert vitalbit("export", "m.vbm", "-o", "out")[0] == 0
    for _ in range(2):
        assert vitalbit("run", "m.vbm", "sim00", "-o", ".", "--format", "csv,wfdb")[0] == 0
        assert vitalbit("export", "out/model.vbt", "-o", "out")[0] == 0


def in_a_process(preparation, *arguments):
    program = (
        f"import os, sys\n{preparation}\nfrom vitalbit.cli.main import main\nmain(sys.argv[1:])"
    )
    return subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True
    )


def test_sigterm_leaves_no_draft(tmp_path):
    while_writing = f"os.fsync = lambda _: os.kill(os.getpid(), {signal.SIGTERM:d})"
    ended = in_a_process(while_writing, "export", "beats", "-o", tmp_path)
    assert (ended.returncode, list(tmp_path.iterdir())) == (128 + signal.SIGTERM, [])


def test_a_full_disk_leaves_no_part_of_a_flash_file(tmp_path):
    small_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))"
    ended = in_a_process(small_disk, "info", "--port", f"sim://?flash={tmp_path / 'flash'}")
    assert (ended.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "cannot write" in ended.stderr


@pytest.mark.parametrize("tcp", [False, True])
def test_a_port_has_one_user_at_a_time(vitalbit, refused, table, tcp):
    with Simulator(find_board("nrf51822")) as simulator, Bridge(simulator, tcp=tcp) as bridge:
        with Device(bridge.port) as first:
            first.flash(table)
            refused("flash", "rhythm", "--port", bridge.port, saying="in use")
            assert first.info().holds(table)
        assert vitalbit("flash", "rhythm", "--port", bridge.port)[0] == 0


def test_so_has_a_flash_file(vitalbit, refused, tmp_path):
    port = f"sim://nrf51822?flash={tmp_path / 'flash'}"
    with Device(port):
        refused("flash", "beats", "--port", port, saying="in use")
        refused("sim", "--board", "nrf51822", "--flash", tmp_path / "flash", saying="in use")
    assert vitalbit("flash", "beats", "--port", port)[0] == 0


@pytest.mark.parametrize("baud", [0, -9600, 10**12])
def test_an_impossible_baud_rate(refused, baud):
    refused("info", "--port", f"{os.devnull}@{baud}", saying=f"{baud} baud")
