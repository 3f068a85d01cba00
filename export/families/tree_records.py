"""The bytes of `vb_trees.c`: windows, and each tree as a string of records."""

import struct
from bisect import bisect, insort
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ...train.ensembles import Ensemble, Floats

VOTE_VALUE = 32_767

_HEADER, _WINDOW, _LONG = struct.Struct("<HBB"), struct.Struct("<Hh"), struct.Struct("<BHh")
_SHORT = struct.Struct("<Bb")
_PLAIN = _ADD = struct.Struct("<Bh")
_LONG_SPLIT, _FAR_SPLIT, _MORE, _FIRST_ADD, _FIRST_VOTE = 125, 126, 127, 128, 192
_FAR_LINK_SIZE = 3
_FAR_SIZE = _LONG.size + _FAR_LINK_SIZE
_REACH = 255  # of a link of one byte
_INT8_MIN, _INT8_SPAN = -128, 256

Window = tuple[int, int]
"""An input, and the lowest of its thresholds that the window holds."""

_Test = tuple[int, int]  # an input and a threshold


def pack(trees: Ensemble, biases: Floats) -> bytes:
    """The parameters of a table."""
    is_split = trees.is_split
    inputs, thresholds = trees.inputs[is_split].tolist(), map(int, trees.thresholds[is_split])
    uses = Counter(zip(inputs, thresholds, strict=True))
    # A decision computes every window, each at the cost of a split. Few trees cannot afford that.
    splits_walked = len(trees.roots) * np.log2(1 + uses.total() / len(trees.roots))
    plans = _without_windows(uses), _with_windows(uses)
    affordable = (plan for plan in plans if 2 * len(plan.windows) <= splits_walked)
    plan = min(affordable, key=lambda each: each.size(uses))
    strings = [_tree(trees, root, plan) for root in trees.roots]
    return b"".join(
        [
            _HEADER.pack(len(strings), plan.short_kinds, len(plan.windows)),
            np.array([*biases, *map(len, strings)], "<i4").tobytes(),
            *(_WINDOW.pack(*window) for window in plan.windows),
            *strings,
        ]
    )


def unpack(parameters: bytes, class_count: int) -> tuple[Ensemble, Floats]:
    """The trees and the biases of parameters that `vb_table_open` has accepted."""
    tree_count, short_kinds, window_count = _HEADER.unpack_from(parameters)
    words = np.frombuffer(parameters, "<i4", class_count + tree_count, _HEADER.size)
    start = _HEADER.size + words.nbytes
    windows = list(_WINDOW.iter_unpack(parameters[start : start + _WINDOW.size * window_count]))
    windows = windows or [(index, _INT8_MIN) for index in range(short_kinds)]
    starts = start + _WINDOW.size * window_count + np.cumsum([0, *words[class_count:]])

    # Nodes go by their places in the bytes.
    splits: dict[int, tuple[int, int, int, int]] = {}
    leaves: dict[int, Floats] = {}
    waiting = roots = starts[:-1].tolist()
    while waiting:
        places, waiting = set(waiting).difference(splits).difference(leaves), []
        for place in places:
            if parameters[place] > _FAR_SPLIT:
                leaves[place] = _read_leaf(parameters, place, class_count)
            else:
                splits[place] = _read_split(parameters, place, windows)
                waiting += splits[place][2:]

    in_order = np.array(sorted([*splits, *leaves]))
    rows = np.array([splits.get(place, (0, 0, place, place)) for place in in_order], np.intp)
    rows = rows.reshape(-1, 4)
    values = np.array([leaves.get(place, np.zeros(class_count)) for place in in_order])
    trees = Ensemble(
        np.searchsorted(in_order, roots),
        rows[:, 0],
        rows[:, 1].astype(np.float64),
        np.searchsorted(in_order, rows[:, 2:]),
        values.reshape(-1, class_count),
    )
    return trees, words[:class_count].astype(np.float64)


@dataclass(frozen=True)
class _Plan:
    """Which splits are short."""

    short_kinds: int
    windows: list[Window]
    short: dict[_Test, tuple[int, int]]
    """The kind and the int8 threshold of each."""

    def code(self, test: _Test) -> bytes:
        """The shortest record for a split, without its link."""
        index, threshold = test
        if test in self.short:
            return _SHORT.pack(*self.short[test])
        if self.short_kinds + index < _LONG_SPLIT:
            return _PLAIN.pack(self.short_kinds + index, threshold)
        return _LONG.pack(_LONG_SPLIT, index, threshold)

    def size(self, uses: Counter[_Test]) -> int:
        """The bytes that depend on the plan."""
        codes = sum(count * len(self.code(test)) for test, count in uses.items())
        return _WINDOW.size * len(self.windows) + codes


def _without_windows(uses: Counter[_Test]) -> _Plan:
    """Short splits on the inputs themselves, which is enough where their range is small."""
    short = {
        (index, threshold): (index, threshold)
        for index, threshold in uses
        if index < _LONG_SPLIT and 0 <= threshold - _INT8_MIN < _INT8_SPAN
    }
    return _if_mostly_short(_Plan(max((i + 1 for i, _ in short), default=0), [], short), uses)


def _with_windows(uses: Counter[_Test]) -> _Plan:
    """Windows cover each input's thresholds from the lowest up. The most used are kept."""
    members: dict[Window, list[_Test]] = defaultdict(list)
    window = -1, 0
    for index, threshold in sorted(uses):
        if index != window[0] or threshold >= window[1] + _INT8_SPAN:
            window = index, threshold
        members[window].append((index, threshold))
    counts = Counter({each: sum(uses[test] for test in own) for each, own in members.items()})
    by_use = [each for each, _ in counts.most_common()]

    def size_with(kept: int) -> int:
        """Each window also takes a kind of record, which may leave an input no plain splits."""
        others = _Plan(kept, [], {})
        shorts = sum(_WINDOW.size + counts[each] * _SHORT.size for each in by_use[:kept])
        return shorts + sum(counts[each] * len(others.code(each)) for each in by_use[kept:])

    windows = by_use[: min(range(min(len(by_use), _LONG_SPLIT) + 1), key=size_with)]
    short = {
        test: (kind, test[1] - base + _INT8_MIN)
        for kind, (index, base) in enumerate(windows)
        for test in members[index, base]
    }
    return _if_mostly_short(_Plan(len(windows), windows, short), uses)


def _if_mostly_short(plan: _Plan, uses: Counter[_Test]) -> _Plan:
    """A walk is slowed by each change of kind, so a minority of short splits is not worth it."""
    is_worth_it = 2 * sum(uses[test] for test in plan.short) > uses.total()
    return plan if is_worth_it else _Plan(0, [], {})


@dataclass
class _Record:
    """A leaf, or a split without its link."""

    code: bytes
    far_code: bytes = b""
    over: int = 0
    """The number of the record that a split links to."""
    is_far: bool = False

    @property
    def size(self) -> int:
        return _FAR_SIZE if self.is_far else len(self.code) + bool(self.far_code)


def _tree(trees: Ensemble, root: int, plan: _Plan) -> bytes:
    """Each split is followed by its branch under the threshold, and then by that over it."""
    records: list[_Record] = []
    waiting: list[tuple[int, _Record | None]] = [(root, None)]
    while waiting:
        node, linking = waiting.pop()
        if linking:
            linking.over = len(records)
        under, over = trees.children[node]
        if under == node:
            records.append(_Record(_leaf(trees.values[node])))
            continue
        key = int(trees.inputs[node]), int(trees.thresholds[node])
        records.append(_Record(plan.code(key), _LONG.pack(_FAR_SPLIT, *key)))
        waiting += (over, records[-1]), (under, None)

    _choose_links(records)
    _share_leaves(records)
    _choose_links(records)
    places, parts = _places(records), []
    for end, record in zip(places[1:], records, strict=True):
        link = places[record.over] - end
        if record.is_far:
            parts.append(record.far_code + link.to_bytes(_FAR_LINK_SIZE, "little"))
        else:
            parts.append(record.code + bytes([link] if record.far_code else []))
    return b"".join(parts)


def _places(records: list[_Record]) -> list[int]:
    return [0, *accumulate(record.size for record in records)]


def _choose_links(records: list[_Record]) -> None:
    """Make far the splits that need it. Links lead forward, so this works from the end."""
    to_end = [0] * (len(records) + 1)
    for number, record in reversed(list(enumerate(records))):
        if record.far_code:
            record.is_far = to_end[number + 1] - to_end[record.over] > _REACH
        to_end[number] = to_end[number + 1] + record.size


def _share_leaves(records: list[_Record]) -> None:
    """Empty each leaf over a threshold whose split can link to an equal leaf instead."""
    places = _places(records)
    linking = {record.over: number for number, record in enumerate(records) if record.far_code}
    kept: dict[bytes, list[int]] = defaultdict(list)
    for number, record in enumerate(records):
        if not record.far_code and number not in linking:
            kept[record.code].append(number)
    for number, split in sorted(linking.items(), reverse=True):
        if records[number].far_code:
            continue
        equals = kept[records[number].code]
        nearest = bisect(equals, split)
        if nearest < len(equals) and places[equals[nearest]] - places[split + 1] <= _REACH:
            records[split].over, records[number].code = equals[nearest], b""
        else:
            insort(equals, number)


def _leaf(values: Floats) -> bytes:
    labels = np.flatnonzero(values).tolist() or [0]
    if len(labels) == 1 and values[labels[0]] == VOTE_VALUE:
        return bytes([_FIRST_VOTE + labels[0]])
    *first, last = (_ADD.pack(_FIRST_ADD + label, int(values[label])) for label in labels)
    return b"".join(bytes([_MORE]) + add for add in first) + last


def _read_leaf(parameters: bytes, place: int, class_count: int) -> Floats:
    values, goes_on = np.zeros(class_count), parameters[place] < _FIRST_VOTE
    if not goes_on:
        values[parameters[place] - _FIRST_VOTE] = VOTE_VALUE
    while goes_on:
        goes_on = parameters[place] == _MORE
        kind, value = _ADD.unpack_from(parameters, place + goes_on)
        values[kind - _FIRST_ADD], place = value, place + goes_on + _ADD.size
    return values


def _read_split(parameters: bytes, place: int, windows: list[Window]) -> tuple[int, int, int, int]:
    """Its input and threshold, and the places of its branches."""
    kind = parameters[place]
    if kind < len(windows):
        (index, base), size = windows[kind], _SHORT.size
        threshold = base + _SHORT.unpack_from(parameters, place)[1] - _INT8_MIN
    elif kind < _LONG_SPLIT:
        index, size = kind - len(windows), _PLAIN.size
        threshold = _PLAIN.unpack_from(parameters, place)[1]
    else:
        (_, index, threshold), size = _LONG.unpack_from(parameters, place), _LONG.size
    end = place + size + (_FAR_LINK_SIZE if kind == _FAR_SPLIT else 1)
    return index, threshold, end, end + int.from_bytes(parameters[place + size : end], "little")
