"""pytest's `device` fixture. Every run of pytest loads this, so it imports nothing until used."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from .device import Device


def pytest_addoption(parser: pytest.Parser) -> None:
    """`--vitalbit-port`."""
    parser.getgroup("vitalbit").addoption(
        "--vitalbit-port",
        default="sim://nrf52832",
        metavar="URL",
        help="the port of the `device` fixture (default: %(default)s)",
    )


@pytest.fixture
def device(request: pytest.FixtureRequest) -> "Iterator[Device]":
    """A Vitalbit board: a blank simulated one, or the one on --vitalbit-port."""
    from .device import Device

    with Device(getattr(request, "param", request.config.option.vitalbit_port)) as opened:
        yield opened
