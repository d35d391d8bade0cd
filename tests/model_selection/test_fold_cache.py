import copy
import sys
import threading
import zipfile
from functools import partial

import joblib
import numpy as np
import pytest
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import make_scorer

from sklearn_sleepppg import Signal
from sklearn_sleepppg._core._fingerprint import fingerprint
from sklearn_sleepppg._study import _folds
from sklearn_sleepppg.model_selection import SubjectKFold, compare
from sklearn_sleepppg.pipelines import make_stager
from tests.model_selection.stagers import NearestRate, cohort

X, y = cohort(6)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a study on one cache, and return the folds that had to be fitted."""
    fitted, original = [], _folds._run

    def spy(number, *args):
        if number == study.stop_at:
            raise KeyboardInterrupt
        fitted.append(number)
        return original(number, *args)

    def study(model=None, X=X, y=y, cv=3, stop_at=None):
        fitted.clear()
        study.stop_at = stop_at
        study.last = compare({"m": model or NearestRate()}, X, y, cv=cv, cache_dir=tmp_path / "c")
        return list(fitted)

    monkeypatch.setattr(_folds, "_run", spy)
    return study


def test_an_interrupted_study_goes_on_where_it_stopped(run):
    with pytest.raises(KeyboardInterrupt):
        run(stop_at=2)
    assert run() == [2]
    assert run() == []
    with joblib.parallel_config("threading"):
        fresh = compare({"m": NearestRate()}, X, y, cv=3, n_jobs=2)
    np.testing.assert_equal(list(run.last.predictions["m"]), list(fresh.predictions["m"]))
    np.testing.assert_equal(list(run.last.probabilities["m"]), list(fresh.probabilities["m"]))


def test_a_change_to_model_signal_labels_or_split_is_never_served_from_disk(run):
    run()
    rate = X[0]["heart_rate"]
    other = X[0].replace(heart_rate=Signal(rate.values + 1e-3, times=rate.times))
    assert run(NearestRate(shift=1e-9)) == [0, 1, 2]
    assert run(X=[other, *X[1:]]) == [0, 1, 2]
    assert run(y=[y[0][::-1], *y[1:]]) == [1, 2]  # Fold 0 only tests that night.
    assert run(cv=SubjectKFold(2)) == [0, 1]


def read_rate(path):
    return Signal(np.loadtxt(path), times=X[0]["heart_rate"].times)


def test_a_changed_file_behind_a_signal_is_noticed(run, tmp_path):
    path = tmp_path / "rate.txt"
    np.savetxt(path, X[0]["heart_rate"].values)
    nights = [X[0].replace(heart_rate=Signal.from_file(path, read_rate, duration=3600)), *X[1:]]
    assert (run(X=nights), run(X=nights)) == ([0, 1, 2], [])
    np.savetxt(path, X[0]["heart_rate"].values[::-1], fmt="%d")
    assert run(X=nights) == [0, 1, 2]


def test_a_damaged_fold_is_fitted_again_and_none_is_a_pickle(run, tmp_path):
    run()
    first, second, _ = (tmp_path / "c").iterdir()
    first.write_bytes(first.read_bytes()[:100])
    assert len(run()) == 1
    with zipfile.ZipFile(second) as archive:
        assert archive.namelist() == ["arrays.safetensors", "model.json"]


def test_a_model_that_cannot_be_identified_is_run_without_the_cache(run):
    class Locked:
        lock = threading.Lock()

    for _ in range(2):
        with pytest.warns(UserWarning, match="folds of 'm' are not kept"):
            assert run(NearestRate(extra=Locked)) == [0, 1, 2]


def defined(source):
    scope = {"__name__": "__main__"}
    exec(source, scope)
    return scope["it"]


@pytest.mark.parametrize(
    "source",
    [
        "it = lambda x: x + {}",
        "def it(x, a={}): return a",
        "limit = {}\ndef it(x): return [limit for _ in x]",
        "it = (lambda a: lambda: a)({})",
        "class it:\n def fit(self): return {}",
        "class Base: size = {}\nclass Mine(Base): __call__ = print\nit = Mine()",
    ],
)
@pytest.mark.parametrize("wrap", [lambda it: it, make_scorer, lambda it: partial(print, {"a": it})])
def test_the_fingerprint_follows_a_users_code(source, wrap, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", None)
    a, again, b = (fingerprint(NearestRate(extra=wrap(defined(source.format(n))))) for n in "112")
    assert a == again != b


def test_the_fingerprint_follows_a_file_that_a_parameter_names(tmp_path):
    path = tmp_path / "start.model"
    seen = set()
    for content in "aab":
        path.write_text(content)
        seen.add(fingerprint(NearestRate(extra=str(path))))
    assert len(seen) == 2


@pytest.mark.parametrize(
    ("name", "small"), [("hrv-xgboost", "n_estimators"), ("dts", "max_epochs")]
)
def test_the_fingerprint_follows_fitted_weights(name, small):
    one, other = (make_stager(name, **{small: 1}).fit(X[[i]], y[[i]]) for i in (0, 1))
    a, again, b = (fingerprint(FrozenEstimator(m)) for m in (one, copy.deepcopy(one), other))
    assert a == again != b
