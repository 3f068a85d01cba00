"""`--report`: one HTML page that needs no other file."""

from .page import Report

__all__ = ["Report"]
