"""The bytes of `vb_trees.c`: windows, and each tree as a string of records."""

import struct
from collections import defaultdict

import numpy as np

from ...train.ensembles import Ensemble, Floats

VOTE_VALUE = 32_767

_HEADER, _WINDOW, _LONG = struct.Struct("<HBx"), struct.Struct("<Hh"), struct.Struct("<BHh")
_ADD = struct.Struct("<Bh")
_LONG_SPLIT, _JUMP, _MORE, _FIRST_ADD, _FIRST_VOTE = 125, 126, 127, 128, 192
_JUMP_SIZE = 4
_WINDOW_SPAN = 255  # thresholds; one value more is needed to lie over the last
_SPLITS_THAT_PAY = 2  # a window takes 4 bytes, and saves 3 on each of its splits

Window = tuple[int, int]
"""An input, and the base that is taken from it."""


def pack(trees: Ensemble, biases: Floats) -> bytes:
    """The parameters of a table."""
    windows, short_tests = _choose_windows(trees)
    is_split, codes = trees.is_split, {}
    for node in reversed(range(len(is_split))):
        if not is_split[node]:
            codes[node] = _leaf(trees.values[node])
            continue
        key = int(trees.inputs[node]), int(trees.thresholds[node])
        test = short_tests.get(key) or _LONG.pack(_LONG_SPLIT, *key)
        under, over = (codes.pop(child) for child in trees.children[node])
        if len(over) == 1:  # a vote fits in the link itself
            codes[node] = test + over + under
        elif len(under) < _FIRST_VOTE:
            codes[node] = test + bytes([len(under)]) + under + over
        else:  # a link cannot skip that far, so the other branch jumps
            jump = bytes([_JUMP_SIZE, _JUMP]) + len(over).to_bytes(3, "little")
            codes[node] = test + jump + over + under
    strings = [codes[root] for root in trees.roots]
    return b"".join(
        [
            _HEADER.pack(len(strings), len(windows)),
            np.array([*biases, *map(len, strings)], "<i4").tobytes(),
            *(_WINDOW.pack(*window) for window in windows),
            *strings,
        ]
    )


def unpack(parameters: bytes, class_count: int) -> tuple[Ensemble, Floats]:
    """The trees and the biases of parameters that `vb_table_open` has accepted."""
    tree_count, window_count = _HEADER.unpack_from(parameters)
    words = np.frombuffer(parameters, "<i4", class_count + tree_count, _HEADER.size)
    start = _HEADER.size + words.nbytes
    windows = list(_WINDOW.iter_unpack(parameters[start : start + _WINDOW.size * window_count]))
    starts = start + _WINDOW.size * window_count + np.cumsum([0, *words[class_count:]])

    # Nodes go by their places in the bytes. A vote in a link is a leaf at the link's own place.
    splits: dict[int, tuple[int, int, int, int]] = {}
    leaves: dict[int, Floats] = {}
    waiting = roots = [_after_jumps(parameters, int(place)) for place in starts[:-1]]
    while waiting:
        places, waiting = set(waiting) - splits.keys() - leaves.keys(), []
        for place in places:
            if (kind := parameters[place]) > _LONG_SPLIT:
                leaves[place] = _read_leaf(parameters, place, class_count)
                continue
            if kind == _LONG_SPLIT:
                (_, index, threshold), end = _LONG.unpack_from(parameters, place), place + 6
            else:
                (index, base), end = windows[kind], place + 3
                offset = parameters[place + 1]
                threshold = base + offset if offset < _WINDOW_SPAN else VOTE_VALUE
            link = parameters[end - 1]
            over = end - 1 if link >= _FIRST_VOTE else _after_jumps(parameters, end + link)
            splits[place] = index, threshold, _after_jumps(parameters, end), over
            waiting += splits[place][2:]

    places_in_order = np.array(sorted([*splits, *leaves]))
    rows = np.array([splits.get(place, (0, 0, place, place)) for place in places_in_order])
    trees = Ensemble(
        np.searchsorted(places_in_order, roots),
        rows[:, 0],
        rows[:, 1].astype(np.float64),
        np.searchsorted(places_in_order, rows[:, 2:]),
        np.array([leaves.get(place, np.zeros(class_count)) for place in places_in_order]),
    )
    return trees, words[:class_count].astype(np.float64)


def _choose_windows(trees: Ensemble) -> tuple[list[Window], dict[tuple[int, int], bytes]]:
    """The windows that hold the most splits; and for each input and threshold in one, its test."""
    members: dict[Window, list[int]] = defaultdict(list)
    is_split, window = trees.is_split, (-1, 0)
    keys = zip(trees.inputs[is_split].tolist(), map(int, trees.thresholds[is_split]), strict=True)
    for index, threshold in sorted(keys):
        if index != window[0] or threshold >= window[1] + _WINDOW_SPAN:
            window = index, threshold
        members[window].append(threshold)
    by_use = sorted(members, key=lambda window: -len(members[window]))[:_LONG_SPLIT]
    windows = [window for window in by_use if len(members[window]) >= _SPLITS_THAT_PAY]
    return windows, {
        (index, threshold): bytes([number, threshold - base])
        for number, (index, base) in enumerate(windows)
        for threshold in members[index, base]
    }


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


def _after_jumps(parameters: bytes, place: int) -> int:
    while parameters[place] == _JUMP:
        place += _JUMP_SIZE + int.from_bytes(parameters[place + 1 : place + _JUMP_SIZE], "little")
    return place
