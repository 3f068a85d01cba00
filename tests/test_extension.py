"""A toy task is one class and one entry in the registry. Nothing else has to know of it."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pytest

from vitalbit.train.charts import Chart, Panel, Series
from vitalbit.train.examples import Examples
from vitalbit.train.features import beats
from vitalbit.train.tasks import TASKS
from vitalbit.train.tasks.task import Flag, Options, Task


@dataclass(frozen=True, kw_only=True)
class HasteOptions(Options):
    early_ms: Annotated[int, Flag("A beat sooner than this is early.")] = 600


def early_beats(labelled):
    return f"{labelled.labels.count('early')}\n".encode()


class Haste(Task):
    name, classes, classifier = "haste", ("on time", "early"), "lda"
    options = HasteOptions()
    outputs = {"count": (".count", early_beats)}  # noqa: RUF012

    def front_end(self, recipe, recordings):
        return beats.front_end(recipe)

    def examples(self, recording, front_end):
        found = front_end.extract(recording)
        is_early = np.diff(found.time_ms, prepend=-1000) < self.options.early_ms
        return Examples(
            recording.name, recording.subject, found.time_s, found.features, 1 * is_early
        )

    def summarise(self, labels):
        return {"haste": labels.count("early") / len(labels)}

    def charts(self, labelled):
        time_s = labelled.decisions.time_s
        intervals = Series(time_s[1:], np.diff(time_s))
        yield Chart("tachogram", [Panel(x_label="s", y_label="s", lines=[intervals])])


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(TASKS, "haste", Haste())


def test_a_toy_task_goes_the_whole_way(vitalbit, refused, cohort, tmp_path):
    model, record, page = tmp_path / "m.vbm", cohort / "sim00", tmp_path / "page.html"
    assert vitalbit("train", "haste", cohort, "--early-ms", 650, "-o", model)[0] == 0
    refused("train", "haste", cohort, "--early-ms", 1, "-o", model, saying="only on time")
    assert vitalbit("verify", model, record, "--port", "sim://nrf51822")[0] == 0
    out = vitalbit("run", model, record, "-o", tmp_path, "--format", "count", "--report", page)[1]
    assert f"{int((tmp_path / 'sim00.count').read_text())} early" in out
    assert ("haste" in out.splitlines()[1], "sim00: tachogram" in page.read_text()) == (True, True)
    refused("run", "beats", record, "-o", tmp_path, "--format", "count", saying="for haste models")


@pytest.mark.parametrize("command", ["train", "evaluate"])
def test_help_shows_only_the_named_tasks_flags(vitalbit, command):
    own = {"haste": {"--early-ms"}, "sleep": {"--classes"}, "assr": {"--hop", "--channels"}}
    for task in (*own, "beats"):
        shown = set(vitalbit(command, task, "--help")[1].split()) & set().union(*own.values())
        assert shown == own.get(task, set())
    assert "features, haste" in " ".join(vitalbit(command, "--help")[1].split())


def test_a_flag_of_another_task_is_refused_by_name(refused, cohort, tmp_path):
    flags = "--hop", 3, "-o", tmp_path / "m.vbm"
    refused("train", *flags, "haste", cohort, saying="the haste task has no option --hop")
