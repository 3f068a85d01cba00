"""The firmware, and a simulator that runs its real image. Importing this enables `sim://` URLs."""

import serial

from .boards import BOARDS, DEFAULT_BOARD, Board, find_board

if __name__ not in serial.protocol_handler_packages:
    serial.protocol_handler_packages.append(__name__)

__all__ = ["BOARDS", "DEFAULT_BOARD", "Board", "find_board"]
