"""Many recordings: in parallel, from a cache, and labelled by a table."""

import numpy as np
import pytest
from distributed import LocalCluster

from vitalbit.c_kernels import Kernel
from vitalbit.export import quantise
from vitalbit.recordings import find_recordings, simulate_ecg
from vitalbit.runtime import evaluate
from vitalbit.train import Recipe, parallel, train


@pytest.fixture(scope="module")
def own_files(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("own"), ["file,subject,start_s,end_s,label"]
    for number in range(3):
        ecg = simulate_ecg(number, seconds=120)
        lead, marks = ecg.channels[0], ecg.annotations("atr")
        header = f"Sample rate: {lead.rate_hz} Hz\nECG (mV)"
        np.savetxt(folder / f"{number}.csv", lead.read(0, lead.length), "%.3f", header=header)
        rows += [
            f"{number}.csv,s{number},{t},{t},{s}"
            for t, s in zip(marks.time_s, marks.symbols, strict=True)
        ]
    (folder / "labels.csv").write_text("\n".join(rows))
    return find_recordings(folder)


@pytest.mark.filterwarnings("ignore:the training data has no")
@pytest.mark.parametrize("task", ["beats", "rhythm"])
def test_beats_labelled_in_a_table(own_files, task):
    result = evaluate(task, own_files, Recipe(classifier="gmlvq"))
    assert result.score.counts.sum() > 300
    assert result.score.accuracy > 0.85
    assert "detection" not in result.extra


def test_threads_and_a_cluster_give_the_same_figures(own_files, cohort):
    recordings = own_files + find_recordings(cohort)[3:]
    alone = evaluate("beats", recordings).to_dict()
    with parallel(2):
        assert evaluate("beats", recordings).to_dict() == alone
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as cluster, parallel(scheduler=cluster.scheduler_address):
        assert evaluate("beats", recordings).to_dict() == alone
        assert cluster.scheduler.n_tasks > 0


def test_the_cache_goes_by_content_and_survives_damage(cohort, table, tmp_path, monkeypatch):
    recordings, recipe, runs = find_recordings(cohort), Recipe(cache=tmp_path), []
    train("beats", recordings, recipe)
    next(tmp_path.iterdir()).write_bytes(b"damaged")
    honest = Kernel.run
    monkeypatch.setattr(Kernel, "run", lambda *given: runs.append(1) or honest(*given))
    assert quantise(train("beats", recordings, recipe)).data == table.data
    assert len(runs) == 1
    train("beats", recordings, Recipe(cache=tmp_path, scale_uv=3))
    assert len(runs) > len(recordings)
