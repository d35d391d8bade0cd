"""No parameter is ignored: another value of it gives another result."""

import io
from contextlib import redirect_stdout

import joblib
import pytest

from tests import tiny
from tests.tiny import _shared
from tests.tiny._shared import Change

_baselines = {}


def changes(name):
    return _shared.CHANGES | tiny.FILES[name].CHANGES


def exemptions(name):
    return _shared.EXEMPT | getattr(tiny.FILES[name], "EXEMPT", {})


def nights(name):
    return getattr(tiny.FILES[name], "nights", _shared.varied_nights)()


def outcome(name, params, n_fits):
    """Digest all that a user sees: the output, the number of passes, and whether it prints."""
    X, y = nights(name)
    estimator = tiny.FILES[name].make().set_params(**params)
    with redirect_stdout(io.StringIO()) as printed:
        for _ in range(n_fits):
            estimator.fit(X, y)
    if name in tiny.CLASSIFIERS:
        output = [proba.tobytes() for proba in estimator.predict_proba(X[:1])]
        output += [labels.tolist() for labels in estimator.predict(X[:1])]
    else:
        output = [
            (night.windows, [(night[c].values, night[c].times) for c in night.channels])
            for night in estimator.transform(X)
        ]
    return joblib.hash([output, len(getattr(estimator, "history_", ())), bool(printed.getvalue())])


def baseline(name, given, n_fits):
    key = name, repr(given), n_fits
    if key not in _baselines:
        _baselines[key] = outcome(name, given, n_fits)
    return _baselines[key]


@pytest.mark.parametrize("name", tiny.FILES)
def test_the_outcome_repeats_and_no_entry_is_stale(name):
    assert outcome(name, {}, 1) == baseline(name, {}, 1)
    file = tiny.FILES[name]
    assert {*file.CHANGES, *getattr(file, "EXEMPT", ())} <= set(file.make().get_params())


@pytest.mark.parametrize(
    ("name", "parameter"),
    [
        (name, parameter)
        for name, file in tiny.FILES.items()
        for parameter in file.make().get_params(deep=False)
        if parameter not in exemptions(name)
    ],
)
def test_each_parameter_has_an_effect(name, parameter):
    assert parameter in changes(name), "Add it to CHANGES or EXEMPT in its file in tests/tiny."
    change = changes(name)[parameter]
    value, given, n_fits = change if isinstance(change, Change) else Change(change)
    if value is _shared.FITTED:
        value = tiny.FILES[name].make().fit(*nights(name))
    elif value is _shared.FIRST_PERSON:
        value = [nights(name)[0][0].meta["subject"]]
    changed = outcome(name, {**given, parameter: value}, n_fits)
    assert changed != baseline(name, dict(given), n_fits)
