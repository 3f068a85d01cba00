"""What opening a table proves of trees, networks, neighbours and projections, on written bytes.

Each refused table differs in one place from a table beside it that opens.
"""

import struct

import numpy as np
import pytest
import unicorn
from unicorn import arm_const

from vitalbit.c_kernels._native import ffi, lib
from vitalbit.export import container
from vitalbit.firmware_sim import BOARDS
from vitalbit.firmware_sim.image import load_image

OK, MALFORMED, OVERFLOW = lib.VB_OK, lib.VB_ERR_MALFORMED, lib.VB_ERR_OVERFLOW
INPUTS, CLASSES, INT32_MAX = 4, 2, 2**31 - 1
LONG, FAR, MORE, ADD, VOTE = 125, 126, 127, 128, 192


def scaler(count, limit):
    scales = (struct.pack("<iHH", 0, 2, index << 6 | 1) for index in range(count))
    return struct.pack("<Hh", count, limit) + b"".join(scales)


def table_of(classifier, limit=1000):
    return container.wrap(
        {
            lib.VB_TAG_INPUT: struct.pack("<IIHH", 1000, 1, 1, 0),
            lib.VB_TAG_FRONT_END: struct.pack("<HH", lib.VB_FRONT_END_FEATURES, INPUTS),
            lib.VB_TAG_SCALER: scaler(INPUTS, limit),
            lib.VB_TAG_CLASSIFIER: classifier,
            lib.VB_TAG_DECIDER: bytes(12 + 4 * CLASSES),
            lib.VB_TAG_ANSWERS: struct.pack("<I", 1) + bytes(4 * (INPUTS + CLASSES)),
        }
    )


def opening(classifier, limit=1000):
    words = np.frombuffer(table_of(classifier, limit), np.uint32).copy()
    return lib.vb_table_open(ffi.new("vb_table *"), ffi.from_buffer(words), words.nbytes)


def stage(name):
    return struct.pack("<HH", getattr(lib, f"VB_CLASSIFIER_{name}"), CLASSES)


def trees(*strings, short_kinds=1, windows=(), biases=(0, 0), sizes=None):
    """By default, kind 0 is a short split, and kinds 1 to 4 are the plain ones."""
    words = np.array([*biases, *(sizes or map(len, strings))]).astype("<i4").tobytes()
    head = struct.pack("<HBB", len(strings), short_kinds, len(windows))
    listed = b"".join(struct.pack("<Hh", index, 0) for index in windows)
    return stage("TREES") + head + words + listed + b"".join(map(bytes, strings))


def far(link, index=0):
    return [FAR, index, 0, 0, 0, *link.to_bytes(3, "little")]


SPLITS = {
    "short": lambda link: [0, 9, link],
    "plain": lambda link: [1, 9, 0, link],
    "long": lambda link: [LONG, 0, 0, 9, 0, link],
    "far": far,
}


@pytest.mark.parametrize("split", SPLITS.values(), ids=SPLITS)
def test_a_link_must_land_on_a_record_of_its_own_tree(split):
    rest = [1, 0, 0, 4, MORE, ADD, 7, 0, ADD + 1, 7, 0, VOTE]
    opened = [n for n in range(256) if opening(trees([*split(n), *rest], [VOTE] * 300)) == OK]
    assert opened == [0, 4, 8, 11]


@pytest.mark.parametrize("link", [2**24 - 8, 2**24 - 1, 2**23])
def test_no_link_leads_back(link):
    """Read with a sign, the first of these would be a split that links to itself."""
    assert opening(trees([VOTE, *far(0), VOTE])) == OK
    assert opening(trees([VOTE, *far(link), VOTE])) == MALFORMED


@pytest.mark.parametrize("lead", [0, 1, 250, 255, 256, 700])
def test_the_longest_near_link_is_checked_wherever_it_starts(lead):
    start = [*[VOTE] * lead, 0, 9, 255]
    assert opening(trees([*start, *[VOTE] * 255, ADD, 1, 0])) == OK
    assert opening(trees([*start, *[VOTE] * 254, ADD, 1, 0])) == MALFORMED


def test_far_links_nest():
    assert opening(trees([*far(9), *far(1), VOTE, VOTE, VOTE])) == OK
    assert opening(trees([*far(9), *far(2), VOTE, VOTE, VOTE])) == MALFORMED


@pytest.mark.parametrize(
    ("sound", "unsound"),
    [
        pytest.param([VOTE], [], id="no record"),
        pytest.param([VOTE, 0, 9, 0, VOTE], [VOTE, 0, 9, 0], id="a split at the end"),
        pytest.param([ADD, 1, 0], [ADD, 1], id="half a record"),
        pytest.param([VOTE + 1], [VOTE + 2], id="a vote for no class"),
        pytest.param([ADD + 1, 1, 0], [ADD + 2, 1, 0], id="a sum for no class"),
        pytest.param([4, 0, 0, 0, VOTE], [5, 0, 0, 0, VOTE], id="a plain split on no input"),
        pytest.param([*far(0, 3), VOTE], [*far(0, 4), VOTE], id="a far split on no input"),
        pytest.param(
            [LONG, 3, 0, 0, 0, 0, VOTE], [LONG, 3, 1, 0, 0, 0, VOTE], id="a long split on no input"
        ),
        *(
            pytest.param([MORE, ADD, 1, 0, ADD + 1, 1, 0], [MORE, ADD, 1, 0, *rest], id=name)
            for name, rest in {
                "a leaf with no end": [],
                "a leaf that adds to a class twice": [ADD, 1, 0],
                "a leaf that goes on to a vote": [VOTE + 1],
                "a leaf that goes on to a split": [0, 9, 0, VOTE],
            }.items()
        ),
    ],
)
def test_each_record_is_checked(sound, unsound):
    assert opening(trees(sound, [VOTE] * 8)) == OK
    assert opening(trees(unsound, [VOTE] * 8)) == MALFORMED


@pytest.mark.parametrize(
    ("sound", "unsound"),
    [
        ({"sizes": [8]}, {"sizes": [9]}),
        ({"sizes": [8]}, {"sizes": [4]}),
        ({"sizes": [8]}, {"sizes": [-4]}),
        ({"short_kinds": 4}, {"short_kinds": 5}),
        ({"windows": [3]}, {"windows": [4]}),
        ({"short_kinds": 2, "windows": [0, 0]}, {"short_kinds": 3, "windows": [0, 0]}),
        ({"short_kinds": 125, "windows": [0] * 125}, {"short_kinds": 126, "windows": [0] * 126}),
    ],
)
def test_the_counts_before_the_trees_are_checked(sound, unsound):
    assert opening(trees([VOTE] * 8, **sound)) == OK
    assert opening(trees([VOTE] * 8, **unsound)) == MALFORMED


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bias_leaves_room_for_every_trees_leaf(sign):
    room = INT32_MAX - 3 * 2**15
    assert opening(trees(*[[VOTE]] * 3, biases=(0, sign * room))) == OK
    assert opening(trees(*[[VOTE]] * 3, biases=(0, sign * (room + 1)))) == OVERFLOW


def layer(units, width, *, weight=1, bias=0, size=2, activation=0, shift=1, limit=1000):
    padded = units + -units % 4
    head = struct.pack("<HhBBBx", units, limit, activation, shift, size)
    weights = np.full(padded * width, weight, "i1" if size == 1 else "<i2")
    return head + np.full(padded, bias, "<i4").tobytes() + weights.tobytes()


def network(*layers):
    return stage("NETWORK") + struct.pack("<I", len(layers)) + b"".join(layers)


@pytest.mark.parametrize(("size", "weight"), [(1, -128), (1, 127), (2, -32768), (2, 32767)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_sum_and_its_rounding_must_fit_to_the_last_count(size, weight, sign):
    room = INT32_MAX - 2**9 - INPUTS * 1000 * abs(weight)
    for bias, error in (room, OK), (room + 1, OVERFLOW):
        last = layer(CLASSES, INPUTS, weight=weight, bias=sign * bias, size=size, shift=10)
        assert opening(network(last)) == error


def test_a_later_layer_is_checked_at_the_limit_of_the_one_before():
    last = layer(CLASSES, 8, weight=32767)
    assert opening(network(layer(8, INPUTS, limit=8192), last)) == OK
    assert opening(network(layer(8, INPUTS, limit=8193), last)) == OVERFLOW


def test_a_sum_that_would_wrap_to_a_small_one_is_refused():
    last = layer(CLASSES, 8, weight=-32768)
    assert opening(network(layer(8, INPUTS, limit=16384), last)) == OVERFLOW


@pytest.mark.parametrize(
    "fault",
    [{"shift": 0}, {"shift": 31}, {"size": 3}, {"limit": 0}, {"activation": 4}, {"activation": 2}],
    ids=str,
)
def test_a_layers_settings_are_checked(fault):
    last = layer(CLASSES, 4)
    assert opening(network(layer(4, INPUTS), last)) == OK
    assert opening(network(layer(4, INPUTS, **fault), last)) == MALFORMED


def test_a_network_is_1_to_16_layers_that_end_in_the_scores():
    hidden, last = layer(4, 4), layer(CLASSES, 4)
    assert opening(network(*[hidden] * 15, last)) == OK
    for layers in [], [hidden] * 16 + [last], [hidden], [layer(CLASSES, 4, activation=1)]:
        assert opening(network(*layers)) == MALFORMED
    assert opening(network(last) + bytes(4)) == opening(network(last)[:-4]) == MALFORMED


def neighbours(count=2, value=0, labels=(0, 1)):
    rows = np.full(len(labels) * INPUTS, value, "<i2").tobytes()
    return stage("NEIGHBOURS") + struct.pack("<HBB", len(labels), count, 0) + rows + bytes(labels)


def test_neighbours_need_enough_rows_of_known_classes():
    assert opening(neighbours()) == opening(neighbours(64, labels=[0] * 65)) == OK
    for unsound in (0,), (3,), (2, 0, [0, 2]), (65, 0, [0] * 65):
        assert opening(neighbours(*unsound)) == MALFORMED


def test_the_distance_to_a_neighbour_must_fit():
    widest = int(np.sqrt(INT32_MAX / INPUTS)) - 1000
    assert opening(neighbours(value=-widest)) == OK
    assert opening(neighbours(value=-widest - 1)) == OVERFLOW


def projected(inner, *, weight=1, rank=INPUTS, limit=1000):
    rows = np.full(rank * INPUTS, weight, "<i2").tobytes()
    return stage("PROJECTED") + struct.pack("<HBx", rank, 1) + rows + scaler(INPUTS, limit) + inner


def test_a_projection_within_a_projection_is_refused():
    assert opening(projected(neighbours())) == OK
    assert opening(projected(projected(neighbours()))) == MALFORMED


def test_a_projection_and_all_behind_it_are_checked():
    assert opening(projected(neighbours(), weight=16384), 32767) == OK
    assert opening(projected(neighbours(), weight=16385), 32767) == OVERFLOW
    assert opening(projected(neighbours(), limit=32767)) == OVERFLOW
    assert opening(projected(neighbours(), rank=INPUTS - 1)) == MALFORMED
    assert opening(projected(trees([VOTE + 2]))) == MALFORMED
    other_classes = struct.pack("<HH", lib.VB_CLASSIFIER_NEIGHBOURS, 3) + neighbours()[4:]
    assert opening(projected(other_classes)) == MALFORMED
    assert opening(projected(struct.pack("<HH", 999, CLASSES))) == lib.VB_ERR_UNSUPPORTED


def nested_far_links(count):
    return [byte for left in reversed(range(count)) for byte in far(9 * left)] + [VOTE] * count


COSTLY = {
    "nested far links": lambda: trees(nested_far_links(7000)),
    "far links to one place": lambda: trees(
        [byte for left in reversed(range(8000)) for byte in far(8 * left)] + [VOTE]
    ),
    "the longest near links": lambda: trees([0, 9, 255] * 21_000 + [VOTE] * 256),
    "votes": lambda: trees([*far(64_000), *[VOTE] * 64_001]),
    "many trees": lambda: trees(*[[VOTE]] * 12_000),
    "a network": lambda: network(layer(1024, 4, size=1), layer(52, 1024, size=1), layer(2, 52)),
    "neighbours": lambda: neighbours(labels=[0] * 7000),
}


@pytest.mark.parametrize("classifier", COSTLY.values(), ids=COSTLY)
def test_opening_takes_at_most_200_instructions_a_byte(classifier):
    """On the Cortex-M0, for tables that nearly fill its slot."""
    board, data = BOARDS["nrf51822"], table_of(classifier())
    assert 0.9 * board.table_bytes < len(data) <= board.table_bytes
    image, returned = load_image(board.image), board.store_start - 4
    cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
    cpu.mem_map(board.flash_start, board.flash_bytes)
    cpu.mem_map(board.ram_start, board.ram_bytes)
    cpu.mem_write(board.flash_start, image.code)
    cpu.mem_write(board.store_start, data)
    registers = {"R0": board.ram_start, "R1": board.store_start, "R2": len(data)}
    registers |= {"SP": board.ram_start + board.ram_bytes, "LR": returned | 1}
    for name, value in registers.items():
        cpu.reg_write(getattr(arm_const, f"UC_ARM_REG_{name}"), value)
    cpu.emu_start(image.functions["vb_table_open"] | 1, returned, count=200 * len(data))
    assert cpu.reg_read(arm_const.UC_ARM_REG_PC) == returned
    assert cpu.reg_read(arm_const.UC_ARM_REG_R0) == OK
