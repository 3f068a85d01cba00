"""Anything laid out in columns: text from devices and spreadsheets, and arrays.

A file becomes a `Sheet`, and `read_sheet` makes a recording of any sheet. For text, `open_text`
joins what `text_table` finds of the structure, what `metadata` finds in the lines above it, and
what `layouts` knows of the device.
"""

from .reading import read_sheet
from .text_sheet import open_text

__all__ = ["open_text", "read_sheet"]
