"""The command's entry point, and the one place where errors become messages."""

import functools
import io
import os
import sys
import warnings
from collections.abc import Sequence

import typer

from . import demo, devices, explain, files, kits, models, running
from .console import say
from .flags import spread

app = typer.Typer(
    help="Small ECG and EEG classifiers, bit-exact from Python to Cortex-M. Not a medical device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    files.fetch,
    models.train,
    models.evaluate,
    files.export,
    files.inspect,
    running.run,
    explain.explain,
    devices.sim,
    devices.flash,
    devices.info,
    devices.ports,
    running.verify,
    running.profile,
    kits.firmware,
    kits.sdk,
):
    app.command()(spread(command))


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, 1 when a check failed, and 2 on bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the locale
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # those are for our maintainers
        say_once = functools.cache(say)
        warnings.showwarning = lambda message, *_: say_once(f"warning: {message}")
        try:
            app(arguments, prog_name="vitalbit")
        except (OSError, ValueError) as error:
            if os.environ.get("VITALBIT_TRACEBACK"):
                raise
            say(f"error: {_one_line(error)}")
            sys.exit(2)


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path."
    return " ".join(str(error).split())
