"""Searches on a cluster of worker processes on loopback, and caches."""

import os
import pickle
from collections import Counter
from functools import partial

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

from sklearn_sleepppg import (
    EpochClassifier,
    IBIExtractor,
    PPGFilter,
    Recording,
    Resampler,
    Signal,
    Windower,
    datasets,
)
from sklearn_sleepppg.io import read_recording
from sklearn_sleepppg.metrics import kappa_scorer
from sklearn_sleepppg.model_selection import SubjectKFold
from tests.datasets import folders

GRID = {"epochclassifier__estimator__max_depth": [1, 2, 6]}


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    root = tmp_path_factory.mktemp("lab")
    folders.write_lab(root, 4, n_epochs=40)
    return datasets.load_folder(root, return_X_y=True)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path_factory.mktemp("dask"),
        memory_limit=0,
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def stager(steps_memory=None, **extractor):
    tree = EpochClassifier(DecisionTreeClassifier(random_state=0))
    return make_pipeline(IBIExtractor(**extractor), tree, memory=steps_memory)


def search(pipeline, X, y, scoring=kappa_scorer, **options):
    grid = GridSearchCV(
        pipeline,
        GRID,
        cv=SubjectKFold(2),
        scoring=scoring,
        refit=False,
        error_score="raise",
        **options,
    )
    return grid.fit(X, y).cv_results_["mean_test_score"]


def logged_read(log, path):
    with open(log, "a") as file:
        print(os.getpid(), path.name, file=file)
    return read_recording(path)["ppg"]


def watched(X, log):
    """Make each read of a PPG leave a line, with the process and the file, in `log`."""
    read = partial(logged_read, log)
    return [
        night.replace(ppg=Signal.from_file(night["ppg"].path, read, duration=night.duration, fs=64))
        for night in X
    ]


def dying_scorer(flag, main, estimator, X, y):
    """End the first worker that gets here, as the kernel does one that runs out of memory."""
    assert os.getpid() != main
    try:
        flag.touch(exist_ok=False)
    except FileExistsError:
        return kappa_scorer(estimator, X, y)
    os._exit(1)


def test_cluster_gives_the_scores_of_one_process(client, nights):
    score = partial(cross_val_score, stager(), *nights, cv=SubjectKFold(2), error_score="raise")
    with joblib.parallel_config(backend="dask"):
        grid, folds = search(stager(), *nights, n_jobs=-1), score(n_jobs=-1)
    assert len(set(grid)) > 1
    assert_array_equal(grid, search(stager(), *nights))
    assert_array_equal(folds, score())


def test_only_workers_read_the_signals(client, nights, tmp_path):
    with joblib.parallel_config(backend="dask"):
        search(stager(), watched(nights[0], tmp_path / "log"), nights[1], n_jobs=-1)
    readers = {int(line.split()[0]) for line in (tmp_path / "log").read_text().splitlines()}
    assert readers
    assert readers <= set(client.run(os.getpid).values())


def test_raw_pipeline_passes_on_paths(nights):
    X = make_pipeline(PPGFilter(), Resampler(), Windower(n_epochs=40)).fit_transform(nights[0])
    assert len(pickle.dumps(X)) < 2000 * len(X) < X[0]["ppg"].values.nbytes


def test_search_survives_a_killed_worker(client, nights, tmp_path):
    before = set(client.run(os.getpid).values())
    scorer = partial(dying_scorer, tmp_path / "died", os.getpid())
    with joblib.parallel_config(backend="dask"):
        scores = search(stager(), *nights, scorer, n_jobs=-1)
    client.wait_for_workers(2, timeout=600)
    assert len(before - set(client.run(os.getpid).values())) == 1
    assert_array_equal(scores, search(stager(), *nights))


def test_search_on_a_large_cohort_survives_as_lists(client, tmp_path):
    """joblib keeps an array of over 125 items on one worker only; lists go with each task."""
    codes = np.random.default_rng(0).integers(4, size=(300, 8))
    X = [Recording(features=Signal(c[:, None], fs=1 / 30, columns=["code"])) for c in codes]
    y = list(np.array(["WAKE", "LIGHT", "DEEP", "REM"])[codes])
    cv = [(train.tolist(), test.tolist()) for train, test in KFold(2).split(X)]
    scorer = partial(dying_scorer, tmp_path / "died", os.getpid())
    grid = GridSearchCV(stager()[1:], GRID, cv=cv, scoring=scorer, refit=False, n_jobs=-1)
    with joblib.parallel_config(backend="dask"):
        scores = grid.fit(X, y).cv_results_["mean_test_score"]
    client.wait_for_workers(2, timeout=600)
    assert (tmp_path / "died").exists()
    assert scores[0] < scores[2] == 1


def count_reads(pipeline, nights, log):
    scores = search(pipeline, watched(nights[0], log), nights[1])
    return scores, set(Counter(line.split()[1] for line in log.read_text().splitlines()).values())


def test_memory_spares_the_beat_detector(nights, tmp_path):
    scores, reads = count_reads(stager(), nights, tmp_path / "plain")
    assert reads == {6}  # Three candidates in two folds.
    cached, reads = count_reads(stager(str(tmp_path / "steps")), nights, tmp_path / "training")
    assert reads == {4}  # A Pipeline caches the training folds, and not the test folds.
    assert_array_equal(cached, scores)
    cached, reads = count_reads(stager(memory=tmp_path), nights, tmp_path / "all")
    assert reads == {1}
    assert_array_equal(cached, scores)


def test_changed_file_misses_the_cache(tmp_path):
    folders.write_lab(tmp_path / "lab", 1)
    X, y = datasets.load_folder(tmp_path / "lab", return_X_y=True)
    cache = str(tmp_path / "cache")
    pipeline = make_pipeline(IBIExtractor(memory=cache), "passthrough", memory=cache)
    before = pipeline.fit_transform(X, y)[0]["ibi"].values
    folders.write_edf(tmp_path / "lab/p01.edf", {"Pleth": 64, "ECG": 128}, seed=5)
    assert pipeline.fit_transform(X, y)[0]["ibi"].values.tolist() != before.tolist()
