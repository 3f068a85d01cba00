import os
import shutil
from dataclasses import replace

import numpy as np
import pytest

from vitalbit.export import container
from vitalbit.recordings import simulate_ecg
from vitalbit.recordings.simulated_ecg import write_record


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    yield
    assert not list((tmp_path / "here").iterdir())


def relabelled(folder, symbol):
    recording = simulate_ecg(0, seconds=60)
    marks = recording.annotations("atr")
    marks = replace(marks, symbols=np.where(marks.symbols == "N", "N", symbol))
    write_record(replace(recording, annotators={"atr": lambda: marks}), folder)


@pytest.mark.parametrize(
    ("options", "saying"),
    [
        (["--model", "jungle"], ["no classifier 'jungle'", "gmlvq"]),
        (["--features", "paper"], "feature set 'paper'"),
        (["--records", "sim00,sim99"], "no record sim99"),
        (["--channel", "V9"], ["no channel 'V9'", "found: MLII"]),
        (["--table-rate", "50"], "125 to 1000 Hz"),
        (["--scale-uv", "0"], "--scale-uv"),
        (["--seed", "-1"], "--seed"),
        (["--set", "rank"], "NAME=VALUE"),
        (["--set", "depth=3"], "parameter 'depth'"),
        (["--set", "rank=many"], "rank must be"),
        (["--unit", "mmHg"], "not a voltage"),
    ],
)
def test_training_flags(refused, cohort, options, saying):
    refused("train", "beats", cohort / "sim00", *options, "-o", "m.vbm", saying=saying)


def test_missing_data(refused, tmp_path, cohort):
    refused("train", "beats", "nowhere", "-o", "m.vbm", saying="nowhere does not exist")
    refused("train", "beats", tmp_path, "-o", "m.vbm", saying="holds no recordings")
    refused("train", "naps", cohort, "-o", "m.vbm", saying="no task 'naps'")
    refused("evaluate", "beats", cohort / "sim00", saying="two subjects")
    refused("evaluate", "beats", cohort, "--split", "random", saying="split 'random'")
    for file in ("sim00.hea", "sim00.dat"):
        shutil.copy(cohort / file, tmp_path)
    refused("train", "beats", tmp_path, "-o", "m.vbm", saying=["no labels", "sim00.atr"])


def test_one_class_is_refused_and_two_are_a_warning(refused, vitalbit, tmp_path):
    relabelled(tmp_path, "N")
    refused("train", "beats", tmp_path, "-o", "m.vbm", saying="only N")
    relabelled(tmp_path, "V")
    status, _, err = vitalbit("train", "beats", tmp_path, "-o", tmp_path / "m.vbm")
    assert (status, err) == (
        0,
        "warning: the training data has no S: the model will never answer that.\n",
    )


@pytest.mark.parametrize(
    ("damage", "saying"),
    [
        (lambda vbt, vbm: b"", "not a Vitalbit table"),
        (lambda vbt, vbm: vbt[:500], "cut short"),
        (lambda vbt, vbm: vbt[:-1] + b"!", "damaged"),
        (lambda vbt, vbm: container.wrap(container.unwrap(vbt), 2), "newer format. Upgrade"),
        (lambda vbt, vbm: vbm[:-30], "damaged"),
    ],
)
def test_damaged_models(refused, table, model_file, cohort, tmp_path, damage, saying):
    path = tmp_path / "bad"
    path.write_bytes(damage(table.data, model_file.read_bytes()))
    refused("inspect", path, saying=[str(path), saying])
    refused("export", path, "-o", "out", saying=saying)
    refused("flash", path, "--port", "sim://nrf52832", saying=saying)
    refused("run", path, cohort, "-o", "out", saying=saying)


def test_a_missing_model(refused):
    refused("inspect", "gone.vbm", saying="gone.vbm: No such file")


def test_a_table_too_big_for_the_board(refused, table, tmp_path):
    filler = {int.from_bytes(b"fill", "little"): bytes(70_000)}
    (tmp_path / "big.vbt").write_bytes(container.wrap(container.unwrap(table.data) | filler))
    saying = "more than the nrf51822 has"
    refused("export", tmp_path / "big.vbt", "-o", "out", "--board", "nrf51822", saying=saying)
    refused("flash", tmp_path / "big.vbt", "--port", "sim://nrf51822", saying=saying)


def test_ports_that_are_absent_or_silent(refused, model_file, tmp_path):
    refused("flash", model_file, "--port", tmp_path / "tty", saying=["cannot open", "No such file"])
    refused("flash", model_file, "--port", "sim://z80", saying="no board 'z80'")
    refused("flash", model_file, "--port", "loop://", saying="no answer")
    ours, theirs = os.openpty()
    refused("flash", model_file, "--port", os.ttyname(theirs), saying="no answer")
    os.close(ours)
    os.close(theirs)


def test_a_flash_file_that_is_something_else_is_left_alone(refused, tmp_path):
    (tmp_path / "notes").write_text("keep me")
    refused("sim", "--flash", tmp_path / "notes", saying="not the flash of")
    assert (tmp_path / "notes").read_text() == "keep me"


def test_an_empty_column_of_labels(refused, tmp_path):
    (tmp_path / "f.csv").write_text("x,y2,label\n1,2,\n3,4,\n")
    refused("train", "features", tmp_path / "f.csv", "-o", tmp_path / "m.vbm", saying="no labels")
