import numpy as np
import pytest
import torch
from sklearn.base import clone

from sklearn_sleepppg import HRVEnsembleClassifier, IBIExtractor, Recording, Signal, load_pretrained
from sklearn_sleepppg.classifiers._inputs import Sources, vary
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.metrics import kappa_score
from sklearn_sleepppg.pipelines import make_stager

X, y = make_nights(4, hours=2, channels=["ibi"], return_X_y=True)


def test_it_learns_simulated_nights():
    model = HRVEnsembleClassifier(n_networks=1, n_steps=50, n_variants=2).fit(X[:3], y[:3])
    assert model.score(X[3:], y[3:]) > 0.5


def test_it_gains_nothing_by_recognising_a_cohort():
    """Two cohorts differ in their share of wake, and the signal tells the cohort and no more."""
    rng = np.random.default_rng(0)
    nights = [X[k].replace(meta={"dataset": k}) for k in (0, 1)]
    labels = [np.where(rng.random(240) < share, "WAKE", "LIGHT") for share in (0.9, 0.1)]
    model = HRVEnsembleClassifier(n_networks=1, n_steps=60, width=8, n_variants=1, n_stages=2)
    wake = [proba[:, 1].mean() for proba in model.fit(nights, labels).predict_proba(nights)]
    assert wake[0] - wake[1] < 0.45  # 0.8 without margins, and more with the wrong sign.


def test_its_module_gives_its_probabilities():
    model = load_pretrained()[-1].set_params(mesa_weight=0)
    with torch.no_grad():
        logits = model.module_(torch.from_numpy(model._network_input(X[0]))[None])
    np.testing.assert_allclose(logits[0].T.exp(), model.predict_proba(X[:1])[0], atol=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_a_variant_keeps_heart_rate_and_labels_together(seed):
    labels = np.repeat(["WAKE", "LIGHT", "WAKE", "DEEP"], 40)
    night = Sources(np.repeat(np.where(labels == "WAKE", 6.0, 4.0), 6), {}, np.arange(160.0))
    variant, epochs = vary(night, labels, np.random.default_rng(seed))
    rate = variant.rate.reshape(-1, 6).mean(axis=1)
    fast = rate > (rate.max() + rate.min()) / 2
    assert np.mean(fast == (labels[epochs] == "WAKE")) > 0.95


def test_fine_tuning_starts_from_the_pretrained_model():
    pretrained = load_pretrained()
    before = pretrained.predict_proba(X[3:])[0]
    tuner = make_stager("hrv-ensemble", init_from=pretrained, n_variants=1, n_steps=1)
    np.testing.assert_allclose(
        clone(tuner).fit(X[:3], y[:3]).predict_proba(X[3:])[0], before, atol=0.05
    )

    warm = load_pretrained()
    warm[-1].set_params(warm_start=True, n_networks=1, n_variants=1, n_steps=40)
    warm[-1].set_params(stage_shares="pooled", mesa_weight=0)
    assert warm.fit(X[:3], y[:3]).score(X[3:], y[3:]) > pretrained.score(X[3:], y[3:]) + 0.05
    np.testing.assert_array_equal(pretrained.predict_proba(X[3:])[0], before)
    with pytest.raises(ValueError, match="n_stages=4"):
        tuner.set_params(hrvensembleclassifier__n_stages=3).fit(X, y)


def test_a_beat_level_heart_rate_counts_as_beats():
    rate = IBIExtractor().transform(X[:1])[0]["heart_rate"]
    even = Signal(np.interp(np.arange(0, 7200, 0.5), rate.times, rate.values), fs=2)
    nights = [X[0], *(Recording(heart_rate=signal, duration=7200) for signal in (rate, even))]
    beats, stamped, sampled = load_pretrained().predict(nights)
    np.testing.assert_array_equal(stamped, beats)
    assert kappa_score(beats, sampled) > 0.9


def test_an_own_feature_with_the_name_of_a_computed_one_warns():
    nights = [night.with_features(hours_from_start=1) for night in X[:2]]
    with pytest.warns(UserWarning, match="hours_from_start.*Rename"):
        HRVEnsembleClassifier(n_networks=1, n_steps=1, n_variants=1).fit(nights, y[:2])
