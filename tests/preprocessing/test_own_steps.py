"""A user's own features and steps, tables, and settings that have no effect."""

import numpy as np
import pytest
import sklearn
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils import get_tags

import sklearn_sleepppg as sp
from sklearn_sleepppg import HRVFeatures, IBIExtractor, PPGFilter, Resampler, Signal, feature_table
from sklearn_sleepppg.preprocessing import night_features, own_features

X, Y = sp.datasets.make_nights(2, hours=0.25, channels=["ibi"], return_X_y=True)
MINIMAL = ("hr_mean", "hr_sd", "activity")


class FromMeta(sp.NightTransformer):
    def __init__(self, key="age"):
        self.key = key

    def transform_night(self, night):
        return night.with_features(**{self.key: night.meta[self.key]})


def test_columns_add_up_in_any_order():
    night = X[0].with_features(male=True, unknown=None).with_features(ramp=range(30), male=0)
    [night] = make_pipeline(HRVFeatures("minimal"), FromMeta(), HRVFeatures("dfa")).transform(
        [night]
    )
    table = feature_table([night])
    added = {"male", "unknown", "ramp", "age"}
    assert set(night["features"].columns) == {*MINIMAL, "dfa_alpha1", "dfa_alpha2", *added}
    assert set(own_features(night)) == added
    assert table.loc[7, ["male", "ramp", "age"]].tolist() == [0, 7, night.meta["age"]]
    assert table["unknown"].isna().all()


def test_added_columns_stand_beside_computed_ones_and_a_whole_channel_stands_alone():
    added = night_features(X[0].with_features(age=40), "minimal")
    assert (added.names, added.origin) == ([*MINIMAL, "age"], "computed")
    whole = X[0].replace(features=Signal(np.ones((30, 2)), fs=1 / 30)).with_features(age=40)
    assert night_features(whole)[1:] == (["x0", "x1", "age"], None, "user")


def test_the_window_is_recorded_until_the_features_are_replaced():
    [night] = HRVFeatures("time", window=60).transform(X[:1])
    [later] = HRVFeatures("minimal").transform([night.with_features(age=40).crop(30)])
    assert night_features(later)[2:] == (60, "HRVFeatures")
    assert night_features(night.replace(features=night["features"]))[2:] == (None, "user")


def test_a_column_that_is_overwritten_warns():
    with pytest.warns(UserWarning, match=r"replaces the added features \['activity'\]"):
        HRVFeatures("minimal").transform([X[0].with_features(activity=1)])


@pytest.mark.parametrize(
    ("value", "message"),
    [("male", "must be numbers"), ([1, 2], "each of the 30 epochs"), (np.ones((30, 1)), "shape")],
)
def test_a_bad_column_is_explained(value, message):
    with pytest.raises(ValueError, match=f"'clinic-0'.*'own'.*{message}"):
        X[0].with_features(own=value)


def test_the_table_has_a_row_for_each_epoch_of_raw_nights():
    raw, y = sp.datasets.make_nights(2, hours=0.1, channels=["ppg", "acc"], return_X_y=True)
    table = feature_table(FromMeta().transform(raw), [y[0], y[1][:-1]])
    steps = make_pipeline(IBIExtractor(), sp.ActivityCounter(), HRVFeatures())
    names = list(steps[-1].get_feature_names_out())
    assert list(table) == ["night", "subject", "dataset", "epoch", "stage", *names, "age"]
    assert table["stage"].tolist() == [*y[0], *y[1][:-1], "UNS"]
    assert table.loc[13, ["night", "dataset", "epoch"]].tolist() == ["home-0", "home", 1]
    np.testing.assert_array_equal(table[names][12:], steps.transform(raw)[1]["features"].values)
    with pytest.raises(ValueError, match=r"'clinic-0'.*own columns \['stage'\]"):
        feature_table([X[0].with_features(stage=1)])


def test_an_own_step_needs_one_method():
    [night] = clone(FromMeta()).set_params(key="ahi").fit_transform(X[:1])
    assert night["features"].columns == ("ahi",)
    with pytest.raises(NotImplementedError, match="transform_night"):
        sp.NightTransformer().transform(X)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda _, n: None, "must return a Recording"),
        (lambda _, n: n.crop(30), "30 epochs into 29"),
    ],
)
def test_an_own_step_that_breaks_the_night_is_explained(method, message):
    step = type("Own", (sp.NightTransformer,), {"transform_night": method})()
    with pytest.raises(ValueError, match=f"'clinic-0'.*Own.*{message}"):
        step.transform(X)


def test_pandas_output_leaves_nights_and_says_how_to_get_a_table():
    steps = make_pipeline(IBIExtractor(), FromMeta(), HRVFeatures("minimal"))
    with sklearn.config_context(transform_output="pandas"):
        assert steps.fit_transform(X)[0]["features"].columns == (*MINIMAL, "age")
    steps.set_output(transform="default")
    with pytest.warns(UserWarning, match="feature_table"):
        steps.set_output(transform="pandas")
    assert isinstance(steps.fit_transform(X)[0], sp.Recording)


@pytest.mark.parametrize(
    ("step", "name"),
    [
        (Resampler(128, fs=64), "samples_per_epoch"),
        (IBIExtractor("elgendi", fiducial="trough"), "fiducial"),
        (IBIExtractor("elgendi", source="ibi"), "method"),
        (IBIExtractor(source="ecg", max_acc=0.2), "max_acc"),
        (PPGFilter(None, order=4), "order"),
        (PPGFilter(kind="butter", attenuation=60), "attenuation"),
        (HRVFeatures("context", window=60), "window"),
    ],
)
def test_a_setting_without_effect_warns(step, name):
    with pytest.warns(UserWarning, match=f"{name}=.* has no effect"):
        step.fit(X)


def test_a_step_with_a_fit_of_its_own_says_that_it_learns():
    class Learning(sp.NightTransformer):
        def fit(self, X, y=None):
            return self

    steps = [sp.IBIExtractor(), sp.RestDetector(), Learning()]
    assert [get_tags(step).requires_fit for step in steps] == [False, True, True]
    [night] = make_pipeline(*steps[:2]).transform([sp.Recording.from_beats(range(61))])
    assert "heart_rate" in night  # RestDetector works unfitted all the same.


def test_a_subclass_of_our_step_works_whatever_its_fit_does():
    class Logged(sp.IBIExtractor):
        def fit(self, X, y=None):
            return super().fit(X, y)

    nights = [sp.Recording.from_beats(range(61))]
    assert "heart_rate" in make_pipeline(Logged()).fit(nights).transform(nights)[0]


def test_a_new_step_that_learns_needs_its_fit():
    class Longest(sp.NightTransformer):
        def fit(self, X, y=None):
            self.epochs_ = max(night.n_epochs for night in X)
            return self

        def transform_night(self, night):
            return night.with_features(share=night.n_epochs / self.epochs_)

    model, nights = make_pipeline(Longest()), [sp.Recording.from_beats(range(61))]
    with pytest.raises(NotFittedError):
        model.transform(nights)
    assert "features" in model.fit(nights).transform(nights)[0]
