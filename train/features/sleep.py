"""The front end of the `sleep` task: `vb_sleep.c`."""

import struct
from collections.abc import Collection

from ...c_kernels._native import lib
from ..recipe import Recipe
from .beats import ecg_format
from .front_end import Feature, FrontEnd

EPOCH_S = 30

_SHARE, _LOG = ("", 2**-12), ("log2", 2**-8)


def _variability(prefix: str, level: tuple[str, float]) -> tuple[Feature, ...]:
    kinds = {"nn_share": _SHARE, "avnn": level, "sdnn": _LOG, "rmssd": _LOG, "pnn50": _SHARE}
    kinds |= dict.fromkeys(("total_power", "ulf", "vlf", "lf", "hf", "lf/hf"), _LOG)
    kinds |= {"median": level, "iqr": _LOG, "mad": _LOG}
    return tuple(Feature(prefix + name, *kind) for name, kind in kinds.items())


_RAW = {
    **dict.fromkeys(("energy", "fourth_power", "curve_length", "nonlinear_energy"), _LOG),
    **{"peak_power": _LOG, "peak_frequency": ("bins", 1.0), "mean_power": _LOG},
    **{"median_power": _LOG, "spectral_entropy": _SHARE, "katz": _SHARE, "dfa": _SHARE},
    **{"higuchi": _SHARE, "mobility": _LOG, "complexity": _LOG, "petrosian": ("", 2**-16)},
}
_TRAITS = {
    **{"interval": _LOG, "breath": ("Hz", 2**-12), "breath_purity": _SHARE, "cycling": _LOG},
    **{"cycle_purity": _SHARE, "turns": _SHARE, "skew": _SHARE, "breath_step": ("Hz", 2**-12)},
    "interval_step": _LOG,
}
_CONTEXT = (
    *(
        Feature(f"{name}_rise{span}", *_LOG)
        for name in ("avnn", "sdnn", "rmssd", "vlf", "lf", "hf")
        for span in ("", "_2m", "_10m")
    ),
    *(Feature(f"{name}_2m", *kind) for name, kind in _TRAITS.items()),
    *(
        Feature(name, "min", EPOCH_S / 60)
        for name in ("in_bed_12m", "in_bed_1h", "in_bed_2h", "in_bed")
    ),
)

GROUPS = {
    "hrv": (lib.VB_SLEEP_HRV, _variability("", ("s", 1e-3))),
    "edr": (lib.VB_SLEEP_EDR, _variability("edr_", ("", 1e-3))),
    "raw": (lib.VB_SLEEP_RAW, tuple(Feature(name, *kind) for name, kind in _RAW.items())),
    "context": (lib.VB_SLEEP_CONTEXT, _CONTEXT),
}
FEATURES = tuple(feature for _, group in GROUPS.values() for feature in group)


def front_end(recipe: Recipe, groups: Collection[str]) -> FrontEnd:
    """Some of `GROUPS`, for each epoch."""
    chosen = [group for name, group in GROUPS.items() if name in groups]
    names = tuple(feature.name for _, features in chosen for feature in features)
    settings = struct.pack("<I", sum(bit for bit, _ in chosen))
    return FrontEnd(lib.VB_FRONT_END_SLEEP, ecg_format(recipe), names, settings)
