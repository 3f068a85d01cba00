"""Finding a channel by the name that a user gives, and listing names in a message."""

import re
from collections.abc import Sequence

_MOST_LISTED, _LONGEST_NAME = 32, 60


def find_named(names: Sequence[str], wanted: str) -> int | None:
    """The first of `names` that is `wanted`, in any case. `A2 (ECG)` also goes by either part."""

    def parts(name: str) -> set[str]:
        return {part.strip().casefold() for part in re.split(r"[\[\]()]", name)} - {""}

    whole = wanted.strip().casefold()
    without_unit = re.sub(r"\s*[\[(].*", "", whole)
    matches = [index for index, name in enumerate(names) if name.casefold() == whole]
    matches += [index for index, name in enumerate(names) if whole in parts(name)]
    matches += [index for index, name in enumerate(names) if name.casefold() == without_unit]
    return matches[0] if matches else None


def listing(names: Sequence[str]) -> str:
    """Names between commas, cut short if there are very many."""
    rest = [f"and {len(names) - _MOST_LISTED} more"] * (len(names) > _MOST_LISTED)
    return ", ".join([name[:_LONGEST_NAME] for name in names[:_MOST_LISTED]] + rest)
