import struct
from dataclasses import replace

import numpy as np
import pytest

from vitalbit.c_kernels import Decisions, Kernel, KernelError
from vitalbit.c_kernels._native import lib
from vitalbit.export import container
from vitalbit.export.families.trees import Trees


def error_of(data):
    with pytest.raises(KernelError) as caught:
        Kernel(data)
    return caught.value.code


def edited(table, changes):
    sections = container.unwrap(table.data) | changes
    return container.wrap({tag: body for tag, body in sections.items() if body is not None})


def test_every_flipped_bit_is_refused(table):
    for bit in range(8 * len(table.data)):
        damaged = bytearray(table.data)
        damaged[bit // 8] ^= 1 << bit % 8
        assert error_of(damaged) in {lib.VB_ERR_NOT_A_TABLE, lib.VB_ERR_TRUNCATED, lib.VB_ERR_CRC}


def test_every_shorter_table_is_refused(table):
    assert {error_of(table.data[:n]) for n in range(4, len(table.data))} == {lib.VB_ERR_TRUNCATED}


def test_a_newer_version_is_named_as_such(table):
    assert error_of(container.wrap(container.unwrap(table.data), version=2)) == lib.VB_ERR_VERSION


def test_an_unknown_section_may_be_skipped_only_if_it_says_so(table):
    Kernel(edited(table, {int.from_bytes(b"note", "little"): b"hello"}))
    needed = edited(table, {int.from_bytes(b"NOTE", "little"): b"hello"})
    assert error_of(needed) == lib.VB_ERR_UNSUPPORTED


@pytest.mark.parametrize(
    "name", ["INPUT", "FRONT_END", "SCALER", "CLASSIFIER", "DECIDER", "ANSWERS"]
)
def test_each_section_is_needed_whole(table, name):
    tag = getattr(lib, f"VB_TAG_{name}")
    for body in (None, b"", container.unwrap(table.data)[tag][:-4]):
        assert error_of(edited(table, {tag: body})) == lib.VB_ERR_MALFORMED


@pytest.mark.parametrize("rate_millihertz", [0, 124_000, 250_500, 1_001_000])
def test_a_rate_that_the_front_end_cannot_take_is_refused(table, rate_millihertz):
    section = struct.pack("<IIHH", rate_millihertz, 2000, 1, 0)
    assert error_of(edited(table, {lib.VB_TAG_INPUT: section})) == lib.VB_ERR_MALFORMED


def test_a_table_that_could_overflow_is_refused(any_table):
    """Trees only compare, and 8-bit weights leave room: those already take the widest inputs."""
    scaler, classifier = any_table.stages
    if isinstance(classifier, Trees) or getattr(classifier, "weight_size", None) == 1:
        assert scaler.limit == 32767
    else:
        wider = replace(scaler, limit=32767).pack()
        assert error_of(edited(any_table, {lib.VB_TAG_SCALER: wider})) == lib.VB_ERR_OVERFLOW


def test_a_wrong_known_answer_is_refused(table):
    answers = bytearray(container.unwrap(table.data)[lib.VB_TAG_ANSWERS])
    answers[-4] ^= 1
    assert error_of(edited(table, {lib.VB_TAG_ANSWERS: bytes(answers)})) == lib.VB_ERR_SELF_TEST


def test_times_carry_on_across_the_wrap_of_the_devices_clock():
    time_ms = np.arange(0, 10 * 2**30, 2**30 - 7)
    rows = np.column_stack([time_ms.astype(np.int32), np.zeros_like(time_ms, np.int32)])
    np.testing.assert_array_equal(Decisions.from_rows(rows, 0).time_ms, time_ms)
