import numpy as np
import pytest
from sklearn import metrics as sk

from sklearn_sleepppg import stages
from sklearn_sleepppg.metrics import agreement_report, confusion_matrix, kappa_score

# Table 4 of Fonseca et al. (2023): reference in rows; wake, light, deep, REM.
FONSECA = np.array(
    [
        [53076, 15179, 216, 1018],
        [12657, 165414, 12901, 8015],
        [549, 23895, 41326, 158],
        [1224, 15080, 509, 42007],
    ]
)


def test_fonseca_table_4():
    names = np.array(stages.names(4))
    true, pred = (np.repeat(names[k.ravel()], FONSECA.ravel()) for k in np.indices((4, 4)))
    np.testing.assert_array_equal(confusion_matrix(true, pred), FONSECA)
    report = agreement_report(true, pred)
    assert report.loc["overall", "kappa"] == pytest.approx(0.639, abs=5e-4)
    assert report["sensitivity"][names].round(3).tolist() == [0.764, 0.831, 0.627, 0.714]
    assert report["ppv"][names].round(3).tolist() == [0.786, 0.753, 0.752, 0.820]
    assert report["kappa"][names[:3]].round(2).tolist() == [0.73, 0.55, 0.63]
    assert report.loc["REM", "kappa"] == pytest.approx(0.725, abs=5e-4)


@pytest.mark.parametrize("n_stages", [2, 3, 4, 5])
def test_random_nights_agree_with_scikit_learn(n_stages):
    rng, names = np.random.default_rng(n_stages), list(stages.names(n_stages))
    y_true = [rng.choice([*stages.names(5), "UNS"], n) for n in (80, 120, 200)]
    y_pred = [
        np.where(rng.random(len(night)) < 0.5, night, rng.choice([*names, "UNS"], len(night)))
        for night in stages.collapse(y_true, n_stages)
    ]
    pairs = [
        (t[t != "UNS"], p[t != "UNS"])
        for t, p in zip(stages.collapse(y_true, n_stages), y_pred, strict=True)
    ]
    true, pred = np.concatenate(pairs, axis=1)
    nightly = [sk.cohen_kappa_score(*pair) for pair in pairs]
    np.testing.assert_allclose(kappa_score(y_true, y_pred, None), nightly)
    assert kappa_score(y_true, y_pred) == pytest.approx(np.median(nightly))

    report = agreement_report(y_true, y_pred)
    expected = {
        "kappa": sk.cohen_kappa_score(true, pred),
        "accuracy": sk.accuracy_score(true, pred),
        "macro_f1": sk.f1_score(true, pred, labels=names, average="macro"),
        "weighted_f1": sk.f1_score(true, pred, labels=names, average="weighted"),
        "coverage": np.mean(pred != "UNS"),
    }
    assert report.loc["overall", list(expected)].to_dict() == pytest.approx(expected)
    np.testing.assert_allclose(
        report.loc[names, ["ppv", "sensitivity", "f1", "n_epochs"]].T,
        sk.precision_recall_fscore_support(true, pred, labels=names),
    )
    specificity = [np.mean(~np.isin(pred[true != name], [name, "UNS"])) for name in names]
    np.testing.assert_allclose(report.loc[names, "specificity"], specificity)
    np.testing.assert_allclose(
        confusion_matrix(y_true, y_pred, normalize="true"),
        sk.confusion_matrix(true, pred, labels=[*names, "UNS"], normalize="true")[:-1],
    )


def test_abstaining_is_a_wrong_answer():
    true = ["WAKE", "WAKE", "REM", "REM"]
    assert kappa_score(true, ["WAKE", "UNS", "REM", "REM"]) < 1
    assert kappa_score(true, ["UNS"] * 4) == 0


def test_a_night_of_one_stage_is_left_out_and_counted():
    true, pred = [["N2", "N2"], ["WAKE", "N2"]], [["N2", "WAKE"], ["WAKE", "N2"]]
    np.testing.assert_array_equal(kappa_score(true, pred, None), [np.nan, 1])
    assert kappa_score(true, pred) == 1
    assert agreement_report(true, pred).loc["overall", "n_undefined"] == 1
    assert np.isnan(kappa_score(true[:1], pred[:1]))


def test_lengths_may_differ_by_one_epoch():
    assert kappa_score([["WAKE", "REM", "REM"]], [["WAKE", "REM"]]) == 1
    with pytest.raises(ValueError, match="Night 0 has 4 reference labels but 2"):
        kappa_score([["WAKE", "REM"] * 2], [["WAKE", "REM"]])
    with pytest.raises(ValueError, match=r"stages\.decode"):
        kappa_score([[0, 1]], [[0, 1]])
