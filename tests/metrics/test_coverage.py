import numpy as np
import pytest
from sklearn.metrics import accuracy_score, cohen_kappa_score

from sklearn_sleepppg import stages
from sklearn_sleepppg.metrics import coverage_curve, kappa_score, kept_agreement, sleep_measures
from tests.model_selection.stagers import NearestRate, cohort

X, y = cohort(4)
y[0][:10] = "UNS"
MODEL = NearestRate().fit(X, y)
PROBA, PRED = MODEL.predict_proba(X), MODEL.predict(X)
TRUE = np.concatenate(stages.collapse(y, 4))


def test_each_point_of_the_curve_is_scikit_learns_score_on_the_kept_epochs():
    pred, sure = np.concatenate(PRED), np.concatenate(PROBA).max(axis=1)
    curve = coverage_curve(y, PROBA)
    assert curve["coverage"].tolist() == pytest.approx(np.linspace(1, 0.1, 19), abs=0.02)  # Ties.
    for row in curve.itertuples():
        kept = (sure >= row.threshold) & (TRUE != "UNS")
        assert row.coverage == kept.sum() / (TRUE != "UNS").sum()
        assert row.kept_kappa == pytest.approx(cohen_kappa_score(TRUE[kept], pred[kept]))
        assert row.kept_accuracy == pytest.approx(accuracy_score(TRUE[kept], pred[kept]))
        found = kept_agreement(TRUE, np.where(sure >= row.threshold, pred, "UNS"))
        assert found.tolist() == pytest.approx(list(row[1:5]))


def test_a_certainty_of_ones_own_orders_the_epochs():
    right = [a == b for a, b in zip(stages.collapse(y, 4), PRED, strict=True)]
    assert coverage_curve(y, PROBA, certainty=right)["kept_kappa"].iloc[-1] == 1
    with pytest.raises(ValueError, match="a number per row"):
        coverage_curve(y, PROBA, certainty=right[:2])


def test_epochs_without_probabilities_are_never_kept():
    assert coverage_curve([["WAKE", "N2"]], [[[np.nan] * 2, [1, 0]]])["coverage"].tolist() == [0.5]
    assert coverage_curve([["WAKE"]], [[[np.nan] * 2]])["coverage"].tolist() == [0]
    with pytest.raises(ValueError, match=r"\[proba\] for one night"):
        coverage_curve(y[0], PROBA[0])


def test_leaving_wrong_answers_out_raises_even_the_kappa_on_all_epochs():
    pred = np.concatenate(PRED)
    shy = kept_agreement(TRUE, np.where(pred == TRUE, pred, "UNS"))
    assert shy["kappa"] > kept_agreement(TRUE, pred)["kappa"] + 0.03
    assert shy["coverage"] == kept_agreement(TRUE, pred)["kept_accuracy"]


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("n_stages", [2, 3])
def test_one_coarse_night_does_not_rescore_the_others_in_silence(side, n_stages):
    pair = [list(y), list(PRED)]
    pair[side][2] = stages.collapse(pair[side][2], n_stages)
    with pytest.warns(UserWarning, match=rf"in {n_stages} stages, because 1 of them \(night 2\)"):
        found = kappa_score(*pair)
    assert found == kappa_score(*pair, n_stages=n_stages)
    with pytest.warns(UserWarning, match="night 2"):
        sleep_measures(pair[side])
    with pytest.raises(ValueError, match=r"Night 2: .* cannot be split"):
        kappa_score(*pair, n_stages=4)


def test_nights_that_lose_no_stage_give_no_warning():
    awake = [*PRED[:3], np.full(120, "WAKE")]
    assert kappa_score(y, awake, None)[:3].tolist() == kappa_score(y, PRED, None)[:3].tolist()
    assert np.isfinite(kappa_score(y, stages.collapse(awake, 2)))


def test_a_nights_weight_counts_like_copies_of_it():
    copies = [0, 1, 1, 1, 3]
    for average in ("median", "pooled"):
        weighted = kappa_score(y, PRED, average, sample_weight=[1, 3, 0, 1])
        assert weighted == pytest.approx(kappa_score(y[copies], PRED[copies], average))
    with pytest.raises(ValueError, match="each of the 4 nights"):
        kappa_score(y, PRED, sample_weight=[1, 2])
