"""The same sources under another compiler, and the same image under another emulator."""

import re
import shutil
import subprocess

import capstone
import pytest

from vitalbit.firmware_sim import BOARDS
from vitalbit.firmware_sim.build import build_image, gcc
from vitalbit.firmware_sim.image import load_image
from vitalbit.firmware_sim.protocol_sim import Serial
from vitalbit.firmware_sim.simulator import Simulator
from vitalbit.runtime import Device, verify


def needs(program):
    if shutil.which(program) is None:
        pytest.skip(f"needs {program}")


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_gcc_builds_give_the_same_bits(board, table, ecg, tmp_path):
    needs("arm-none-eabi-gcc")
    build_image(board, tmp_path / "gcc.elf", gcc(board))
    with Device(Serial(simulator=Simulator(board, image=tmp_path / "gcc.elf"))) as device:
        device.flash(table)
        assert verify(table, [ecg], device).failure is None


def test_the_m4_image_searches_with_smlad():
    image = load_image(BOARDS["nrf52832"].image)
    start = image.functions["vb_nearest"]
    stop = min(address for address in image.functions.values() if address > start)
    decoder = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_THUMB)
    assert {"smlad", "ssub16"} <= {i.mnemonic for i in decoder.disasm(image.code[start:stop], 0)}


def test_the_m0_image_on_qemus_microbit(any_table, any_recording):
    """Unicorn's M0 would also run M4 instructions; QEMU's does not."""
    needs("qemu-system-arm")
    command = ["qemu-system-arm", "-M", "microbit", "-display", "none", "-monitor", "none"]
    command += ["-serial", "pty", "-kernel", BOARDS["nrf51822"].image]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as qemu:
        try:
            port = re.search(r"/dev/\S+", qemu.stdout.readline())[0]
            with Device(port, timeout_s=20) as device:
                device.flash(any_table)
                device.reset()
                assert verify(any_table, [any_recording.head(40)], device).failure is None
        finally:
            qemu.kill()
