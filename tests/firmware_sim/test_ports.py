"""Boards that the package does not ship: another vendor's chip, and another memory map."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from elftools.elf.elffile import ELFFile
from intelhex import IntelHex

from vitalbit.firmware_sim import BOARDS, Board
from vitalbit.firmware_sim.build import build_image
from vitalbit.firmware_sim.ports import Port
from vitalbit.firmware_sim.protocol_sim import Serial
from vitalbit.firmware_sim.simulator import Simulator
from vitalbit.runtime import Device, profile, verify, write_firmware

# All that the toy board needs: mps2/port.c, and this.
MPS2 = Board(
    "mps2-an386",
    "cortex-m4",
    clock_hz=25_000_000,
    ram_bytes=128 * 1024,
    flash_bytes=1024 * 1024,
    page_bytes=2048,
    slot_bytes=256 * 1024,
    tx_pin=0,
    rx_pin=0,
    port=Port(Path(__file__).with_name("mps2")),
    ram_start=0x2100_0000,
)


@pytest.fixture
def add_board(monkeypatch, tmp_path):
    def add(board):
        monkeypatch.setattr("vitalbit.firmware_sim.boards.IMAGES", tmp_path / "images")
        monkeypatch.setitem(BOARDS, board.name, board)
        build_image(board, board.image)
        return board

    return add


def test_another_vendors_board_runs_on_qemu(add_board, table, other_table, ecg, tmp_path, needs):
    needs("qemu-system-arm")
    add_board(MPS2)
    write_firmware(MPS2.name, tmp_path, table)
    command = ["qemu-system-arm", "-M", MPS2.name, "-display", "none", "-monitor", "none"]
    command += ["-serial", "pty", "-kernel", tmp_path / f"{MPS2.name}.elf"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as qemu:
        try:
            with Device(re.search(r"/dev/\S+", qemu.stdout.readline())[0], timeout_s=20) as device:
                info = device.info()
                assert (info.board, info.workspace_bytes) == (MPS2.name, MPS2.workspace_bytes)
                assert info.holds(table)
                device.flash(other_table)
                assert verify(other_table, [ecg.head(10)], device).failure is None
        finally:
            qemu.kill()


def test_what_a_port_lacks_is_refused(monkeypatch, tmp_path):
    monkeypatch.setitem(BOARDS, MPS2.name, MPS2)
    with pytest.raises(ValueError, match="cannot be simulated"):
        Simulator(MPS2)
    with pytest.raises(ValueError, match="UART is fixed"):
        write_firmware(MPS2.name, tmp_path, baud=9600)


def test_everything_follows_the_boards_memory_map(add_board, table, ecg, tmp_path):
    usual = profile(table, ecg.head(10), "nrf52832")
    origins = {"flash_start": 0x0800_0000, "ram_start": 0x1000_0000}
    board = add_board(replace(BOARDS["nrf52832"], name="moved", **origins))
    assert profile(table, ecg.head(10), "moved") == replace(usual, board="moved")

    write_firmware("moved", tmp_path, table, tx_pin=3)
    starts = [board.flash_start, board.store_start, board.store_start + board.slot_bytes]
    assert [start for start, _ in IntelHex(str(tmp_path / "moved.hex")).segments()] == starts
    with (tmp_path / "moved.elf").open("rb") as file:
        assert [segment["p_paddr"] for segment in ELFFile(file).iter_segments()] == starts
    simulator = Simulator(board, image=tmp_path / "moved.elf")
    with Device(Serial(simulator=simulator)) as device:
        device.info()
        assert simulator.peripherals[0x4000_2000].read(0x50C) == 3
