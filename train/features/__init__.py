"""The front ends' settings, the meaning of their features, and plain NumPy definitions."""

from ...c_kernels._native import lib
from . import beats, rhythm, seizure, sleep
from .front_end import Feature, FrontEnd

_FEATURES: dict[int, tuple[Feature, ...]] = {
    lib.VB_FRONT_END_BEATS: beats.FEATURES,
    lib.VB_FRONT_END_RHYTHM: rhythm.FEATURES,
    lib.VB_FRONT_END_SLEEP: sleep.FEATURES,
    lib.VB_FRONT_END_SEIZURE: seizure.FEATURES,
}


def features_of(front_end: FrontEnd) -> list[Feature]:
    """The unit and step of each of a front end's features."""
    known = {feature.name: feature for feature in _FEATURES.get(front_end.id, ())}
    return [known.get(name, Feature(name, "", 1.0)) for name in front_end.feature_names]


__all__ = ["Feature", "FrontEnd", "features_of"]
