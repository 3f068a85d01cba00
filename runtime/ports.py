"""Finding the boards that are plugged in."""

from concurrent.futures import ThreadPoolExecutor

from serial.tools import list_ports

from .device import Device, DeviceInfo
from .link import DeviceError


def find_ports(timeout_s: float = 3.0) -> dict[str, DeviceInfo | DeviceError]:
    """Ask every serial port of this computer whether a Vitalbit board is on it.

    Parameters
    ----------
    timeout_s
        How long to wait for an answer. The default allows for boards that reset on being opened.

    Returns
    -------
    dict
        For each port's name, the board's `DeviceInfo`, or the `DeviceError` that asking gave.

    """

    def ask(name: str) -> DeviceInfo | DeviceError:
        try:
            with Device(name, timeout_s=timeout_s) as device:
                return device.info()
        except DeviceError as error:
            return error

    names = sorted(port.device for port in list_ports.comports())
    with ThreadPoolExecutor(len(names) + 1) as pool:
        return dict(zip(names, pool.map(ask, names), strict=True))
