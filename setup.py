"""The two build steps that pyproject.toml cannot state: the cffi binding and the firmware."""

import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.build_ext import build_ext

sys.path.insert(0, str(Path(__file__).parent))
from firmware_sim.boards import IMAGES
from firmware_sim.build import build_images


class BuildWithFirmware(build_ext):
    """Builds the firmware images wherever the binding goes."""

    def run(self) -> None:
        """Build both."""
        super().run()
        packaged = Path(self.build_lib, "vitalbit", "firmware_sim", IMAGES.name)
        build_images(IMAGES if self.inplace else packaged)


setup(cffi_modules=["c_kernels/build.py:ffi"], cmdclass={"build_ext": BuildWithFirmware})
