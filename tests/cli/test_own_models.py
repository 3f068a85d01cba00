"""`features`, and `export` of an ONNX file."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import onnx
import pandas as pd
import pytest
from skl2onnx import to_onnx
from sklearn.datasets import load_iris
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

from vitalbit.recordings import open_recording
from vitalbit.train import load_model
from vitalbit.train.features import features_of

PAGE = Path(__file__).parents[2] / "docs" / "own-models.md"
EXPORT = ("export", "tree.onnx", "--calibration", "rows.csv", "-o", "out")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save_tree(features, labels, *steps):
    rows = np.asarray(features, np.float32)
    tree = make_pipeline(*steps, DecisionTreeClassifier(max_depth=4, random_state=0))
    onnx.save(to_onnx(tree.fit(rows, labels), rows[:1]), "tree.onnx")
    return tree


def labelled_rows():
    rows = pd.read_csv("rows.csv").dropna(subset="label")
    return rows.iloc[:, 3:], rows["label"]


def test_the_tutorial_runs_on_simulated_subjects(vitalbit, cohort, capsys):
    tutorial = PAGE.read_text().split("\n## ")[1]
    said = ""
    for language, code in re.findall(r"```(sh|py)\n(.*?)```", tutorial, re.DOTALL):
        if language == "py":
            exec(code, {})
            said += capsys.readouterr().out
        for line in code.splitlines() * (language == "sh"):
            line = re.sub(r"mitdb --records \S+", f"{cohort} --records sim00,sim01", line)
            if "fetch" not in line:
                status, out, err = vitalbit(*shlex.split(line.replace("120", "10"))[1:])
                assert status == 0, err
                said += out
    assert "100.00% the same" in said
    assert re.search(r"device\n.*\nmismatches +0\n", said)


def test_rows_hold_the_front_ends_counts_with_or_without_labels(vitalbit, cohort, model):
    for ending in ("hea", "dat"):
        shutil.copy(cohort / f"sim00.{ending}", ".")
    assert vitalbit("features", "beats", "sim00", "-o", "bare.csv")[::2] == (0, "")
    assert vitalbit("features", "beats", cohort / "sim00", "-o", "rows.csv")[::2] == (0, "")
    bare, rows = pd.read_csv("bare.csv"), pd.read_csv("rows.csv")
    assert list(rows) == ["time_s", "subject", "label", *model.front_end.feature_names]
    assert bare["label"].isna().all()
    assert rows["label"].mode()[0] == "N"
    found = model.front_end.extract(open_recording("sim00"))
    steps = [each.step for each in features_of(model.front_end)]
    for each in bare, rows:
        assert np.array_equal(each.iloc[:, 3:] / steps, found.features[found.scored])


def test_only_our_own_header_keeps_time_out_of_training(vitalbit, cohort):
    vitalbit("features", "beats", cohort, "--records", "sim00,sim01", "-o", "rows.csv")
    pd.read_csv("rows.csv").drop(columns="subject").to_csv("other.csv", index=False)
    for name, has_time in ("rows.csv", False), ("other.csv", True):
        assert vitalbit("train", "features", name, "--model", "lda", "-o", "m.vbm")[0] == 0
        assert ("time_s" in load_model("m.vbm").front_end.feature_names) == has_time


@pytest.mark.parametrize(
    ("order", "reason"),
    [(["NREM", "REM", "Wake"], "the sorted order"), (["Wake", "NREM", "REM"], "the task's order")],
)
def test_numbered_classes_are_named_by_the_rows_labels(order, reason, vitalbit, nights):
    vitalbit("features", "sleep", nights, "-o", "rows.csv")
    features, labels = labelled_rows()
    save_tree(features, labels.map(order.index))
    status, _, err = vitalbit(*EXPORT, "--task", "sleep")
    assert status == 0
    assert f"note: the model's classes are taken as 0 = {order[0]}" in err
    assert reason in err
    _, out, err = vitalbit("evaluate", "out/model.vbm", nights, "--json")
    assert json.loads(out)["accuracy"] > 0.8
    assert "does not say what it was trained on" in err


def test_two_numbers_are_not_guessed_among_three_classes(vitalbit, refused, cohort):
    vitalbit("features", "beats", cohort, "-o", "rows.csv")
    features, labels = labelled_rows()
    save_tree(features, (labels == "V").astype(int))
    refused(*EXPORT, "--task", "beats", saying="--labels, from: N, S, V")
    assert vitalbit(*EXPORT, "--task", "beats", "--labels", "N,V")[0] == 0
    assert load_model("out/model.vbm").classes == ("N", "V")


def test_a_seizure_model_on_some_features_gets_background_first(vitalbit, refused, seizures):
    out = vitalbit("features", "seizure", seizures, "-o", "rows.csv")[1]
    features, labels = labelled_rows()
    features = features.iloc[:, ::-2]
    features.to_csv("rows.csv", index=False)
    save_tree(features, (labels == "background").astype(int))
    refused(*EXPORT, "--task", "seizure", saying="--channels")
    flags = "--task", "seizure", "--channels", re.search(r"from (\S+) at", out)[1]
    refused(*EXPORT, *flags, "--labels", "a,b", saying="its classes are background, seizure")
    assert vitalbit(*EXPORT, *flags, "--labels", "seizure,background", "--votes", "3/4")[0] == 0
    model = load_model("out/model.vbm")
    assert model.classes == ("background", "seizure")
    assert (model.decider.votes, model.decider.refractory_s) == (3, 90)
    result = json.loads(vitalbit("evaluate", "out/model.vbm", seizures, "--json")[1])
    assert result["balanced_accuracy"] > 0.8


def test_gaps_are_read_only_for_a_model_that_imputes(vitalbit, refused):
    frame, labels = load_iris(return_X_y=True, as_frame=True)
    frame.assign(label=labels).to_csv("whole.csv", index=False)
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.15)
    frame.assign(label=labels).to_csv("rows.csv", index=False)
    theirs = save_tree(frame, labels, SimpleImputer())
    assert vitalbit(*EXPORT)[::2] == (0, "")
    assert vitalbit("run", "out/model.vbt", "rows.csv", "-o", "run")[0] == 0
    assert np.array_equal(pd.read_csv("run/rows.csv")["label"], theirs.predict(frame.to_numpy()))
    assert vitalbit("verify", "out/model.vbm", "rows.csv")[0] == 0

    save_tree(pd.read_csv("whole.csv").iloc[:, :4], labels)
    refused(*EXPORT, saying="Impute or drop it")
    assert vitalbit("export", "tree.onnx", "--calibration", "whole.csv", "-o", "out")[0] == 0
    refused("run", "out/model.vbt", "rows.csv", "-o", "run", saying="rows.csv, line")


def test_mistakes_get_one_line(refused):
    frame, labels = load_iris(return_X_y=True, as_frame=True)
    frame.to_csv("rows.csv", index=False)
    save_tree(frame, labels)
    refused("export", "tree.onnx", "-o", "out", saying="--calibration ROWS.csv")
    refused(*EXPORT, "--labels", "a,b", saying="which are 0, 1, 2")
    refused(*EXPORT, "--min-agreement", "99", saying="from 0 to 1")
    refused(*EXPORT, "--table-rate", "360", saying="--task")
    refused(*EXPORT, "--task", "beats", "--labels", "N,S,V", saying="has no feature 'sepal")
    refused(*EXPORT, "--task", "sleep", saying="--labels, from: Wake, NREM, REM")
    refused(*EXPORT, "--task", "assr", "--channels", "Cz", saying="--table-rate")
    refused("export", "shipped:beats", "--task", "beats", "-o", "out", saying="ends in .onnx")
    refused("features", "features", "rows.csv", "-o", "more.csv", saying="no front end")
    shutil.copy("tree.onnx", "model.onnx")
    refused("export", "model.onnx", *EXPORT[2:4], "-o", ".", saying="would overwrite an input")
    save_tree(frame.iloc[:, :3], labels)
    refused(*EXPORT, saying="takes 3 features, and the calibration rows have 4")
    Path("tree.onnx").write_text("not a graph")
    refused(*EXPORT, saying="tree.onnx: it is damaged")
    assert not Path("out").exists()
