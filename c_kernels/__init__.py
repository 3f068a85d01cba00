"""The C library, as Python sees it. `device/` runs everywhere and `host/` on the workstation."""

from .decisions import Decisions
from .kernel import Kernel, KernelError, explain_error

__all__ = ["Decisions", "Kernel", "KernelError", "explain_error"]
