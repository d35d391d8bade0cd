import io
from types import SimpleNamespace

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import cohen_kappa_score, confusion_matrix

from sklearn_sleepppg import Recording, RejectingStager, Signal, plotting, stages
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.metrics import kept_agreement
from sklearn_sleepppg.plotting._style import STAGE_COLOURS, literal
from tests.model_selection.stagers import NearestRate, cohort

X, y = cohort(6)
MODEL = NearestRate().fit(X, y)
PRED, TRUE = MODEL.predict(X), stages.collapse(y, 4)
KAPPAS = np.array([cohen_kappa_score(a, b) for a, b in zip(TRUE, PRED, strict=True)])
FRAME = pd.DataFrame([night.meta for night in X])
PULSE = make_nights(1, hours=0.05, channels=["ppg", "ibi"], dropouts=False).data[0]
NETWORK = SimpleNamespace(
    history_=[
        {"train_loss": a, "valid_loss": b, "batches": []} for a, b in [(3, 3), (2, 1), (1, 2)]
    ]
)
CASES = {
    "BeatsDisplay": ("from_recording", PULSE),
    "BlandAltmanDisplay": ("from_predictions", y, PRED),
    "ConfusionMatrixDisplay": ("from_estimator", MODEL, X, y),
    "CoverageDisplay": ("from_estimator", MODEL, X, y),
    "DemographicsDisplay": ("from_frame", FRAME),
    "HypnogramDisplay": ("from_estimator", MODEL, X[0], y[0]),
    "KappaDisplay": ("from_predictions", y, PRED),
    "MeasureScatterDisplay": ("from_predictions", y, PRED),
    "StageProbabilityDisplay": ("from_estimator", MODEL, X[0]),
    "SubgroupDisplay": ("from_predictions", y, PRED, FRAME, "sex"),
    "TrainingCurveDisplay": ("from_estimator", NETWORK),
}


@pytest.fixture
def ax():
    return Figure().subplots()


def draw(name, **options):
    method, *args = CASES[name]
    return getattr(getattr(plotting, name), method)(*args, **options)


@pytest.mark.parametrize("name", plotting.__all__)
def test_each_display_draws_on_given_or_new_axes_and_changes_no_setting(name, ax):
    plt.close("all")
    settings = dict(matplotlib.rcParams)
    display = draw(name, ax=ax)
    assert (display.ax_, display.figure_, plt.get_fignums()) == (ax, ax.figure, [])
    assert ax.has_data()
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert display.plot().figure_ is plt.gcf()
    assert dict(matplotlib.rcParams) == settings
    plt.close("all")


def test_the_hypnogram_puts_each_epoch_at_its_time(ax):
    true, pred = ["WAKE", "UNS", "N3", "REM"], ["WAKE", "REM", "REM", "UNS"]
    display = plotting.HypnogramDisplay.from_predictions(true, pred, n_stages=4, ax=ax)
    _, rem, light, _, gaps = (
        [p.get_extents().intervalx * 120 for p in c.get_paths()] for c in ax.collections
    )
    np.testing.assert_allclose([rem, gaps], [[[1, 3]], [[3, 4]]])
    assert light == []
    np.testing.assert_equal(display.reference_ax_.lines[0].get_ydata()[::2], [0, np.nan, 3, 1])


def test_the_reference_has_a_panel_of_its_own_with_the_same_rows(ax):
    above = plotting.HypnogramDisplay(PRED[0], y[0]).plot(ax).reference_ax_
    ax.figure.draw_without_rendering()
    assert ax.transData.transform((0, -0.5))[1] < above.bbox.y0
    for panel, labels in [(ax, PRED[0]), (above, TRUE[0])]:
        rows = np.array([label.get_text() for label in panel.get_yticklabels()])
        assert rows[panel.lines[0].get_ydata()[::2].astype(int)].tolist() == labels.tolist()
    assert above.get_xlim() == ax.get_xlim()
    assert plotting.HypnogramDisplay(PRED[0]).plot(ax).reference_ax_ is None


@pytest.mark.parametrize("kind", [plotting.MeasureScatterDisplay, plotting.BlandAltmanDisplay])
@pytest.mark.parametrize("inches", [1.9, 5])
def test_no_label_covers_a_point(kind, inches):
    true, pred = (grid.ravel() for grid in np.mgrid[0:100:12j, 0:100:12j])
    ax = Figure(figsize=(inches, inches), layout="constrained").subplots()
    kind(true, pred, datasets=np.resize(["a", "b"], 144)).plot(ax).figure_.draw_without_rendering()
    points = ax.transData.transform(np.vstack([line.get_xydata() for line in ax.lines[:2]]))
    assert ax.texts
    for label in [*ax.texts, ax.get_legend()]:
        assert label.get_window_extent().count_contains(points) == 0


def test_the_coverage_curve_ends_at_the_pooled_kappa(ax):
    draw("CoverageDisplay", ax=ax)
    pooled = cohen_kappa_score(np.concatenate(TRUE), np.concatenate(PRED))
    assert ax.lines[0].get_xydata()[0] == pytest.approx([100, pooled])


def test_the_curve_of_a_rejecting_stager_includes_the_epochs_that_it_rejects(ax):
    stager = RejectingStager(FrozenEstimator(MODEL), coverage=0.6).fit(X, y)
    curve = plotting.CoverageDisplay.from_estimator(stager, X, y, ax=ax).curves["model"]
    assert curve.equals(draw("CoverageDisplay", ax=ax).curves["model"])
    kept = kept_agreement(y, stager.predict(X))
    assert curve.iloc[8, :4].tolist() == pytest.approx(kept.tolist(), abs=0.02)


def test_probabilities_are_stacked_by_name(ax):
    plotting.StageProbabilityDisplay.from_predictions([[0.5, 0.2, 0.3]], ax=ax)
    tops = {c.get_label(): c.get_paths()[0].vertices[:, 1].max() for c in ax.collections}
    assert tops == pytest.approx({"WAKE": 1, "REM": 0.7, "NREM": 0.5})


def test_beats_are_found_and_sit_on_the_wave(ax):
    display = plotting.BeatsDisplay.from_recording(PULSE.replace(ibi=None), start=60, ax=ax)
    times, heights = ax.lines[1].get_data()
    true = PULSE["ibi"].times
    assert len(times) == pytest.approx(((true > 60) & (true < 80)).sum(), abs=1)
    np.testing.assert_allclose(heights, np.interp(times, display.wave.times, display.wave.values))


def test_a_flat_wave_has_no_beats(ax):
    plotting.BeatsDisplay.from_recording(Recording(ppg=Signal(np.zeros(2000), fs=32)), ax=ax)
    assert ax.get_legend().texts[0].get_text() == "0 beats"


def test_the_confusion_matrix_shows_the_shares_of_scikit_learn(ax):
    draw("ConfusionMatrixDisplay", ax=ax)
    pair = np.concatenate(TRUE), np.concatenate(PRED)
    expected = confusion_matrix(*pair, labels=list(stages.names(4)), normalize="true")
    np.testing.assert_allclose(ax.collections[0].get_array(), expected)


def test_kappas_are_grouped_by_data_set_and_model(ax):
    models = {"ours": PRED, "perfect": y}
    plotting.KappaDisplay.from_predictions(y, models, datasets=FRAME["dataset"], ax=ax)
    points = [line.get_ydata() for line in ax.lines[::2]]
    np.testing.assert_allclose(points, [*KAPPAS.reshape(3, 2), *np.ones((3, 2))])
    assert ax.get_xticklabels()[1].get_text() == "home\nn = 2"


def test_nights_without_a_subgroup_are_shown(ax):
    frame = FRAME.assign(ahi=[1, 1, 40, 40, 40, None])
    plotting.SubgroupDisplay.from_predictions(y, PRED, frame, "ahi", ax=ax)
    labels = [label.get_text() for label in ax.get_xticklabels()]
    assert labels == ["< 5\nn = 2", "≥ 30\nn = 3", "(missing)\nn = 1"]
    np.testing.assert_allclose(ax.lines[2].get_ydata(), KAPPAS[2:5])


def test_bland_altman_lines_are_the_bias_and_its_limits(ax):
    plotting.BlandAltmanDisplay([10, 20, 30, np.nan], [11, 23, 35, 1]).plot(ax)
    np.testing.assert_equal(ax.lines[0].get_xydata()[:3], [[10.5, 1], [21.5, 3], [32.5, 5]])
    assert [line.get_ydata()[0] for line in ax.lines[1:]] == pytest.approx([6.92, 3, -0.92])


def test_the_scatter_has_the_reference_across(ax):
    plotting.MeasureScatterDisplay([10, 20], [12, 40]).plot(ax)
    np.testing.assert_equal(ax.lines[0].get_xydata(), [[10, 12], [20, 40]])
    assert ax.get_xlim() == ax.get_ylim()


def test_categories_are_shares_that_include_the_unknown(ax):
    frame = pd.DataFrame({"dataset": list("aaaabb"), "sex": ["f", "m", "m", "m", "f", None]})
    plotting.DemographicsDisplay.from_frame(frame, "sex", ax=ax)
    assert [bar.get_height() for bar in ax.patches] == [25, 50, 75, 0, 0, 50]


def test_the_best_pass_is_marked(ax):
    draw("TrainingCurveDisplay", ax=ax)
    assert ax.lines[-1].get_xydata().tolist() == [[2, 1]]


@pytest.mark.parametrize("name", [r"$\bad{$", r"a\$b$c$", "_hidden", "50% <b>"])
def test_a_users_text_is_drawn_as_it_is(name, ax):
    plotting.KappaDisplay.from_predictions(y, {name: PRED, "b": y}, datasets=[name] * 6, ax=ax)
    svg = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    escaped = name.replace("<", "&lt;").replace(">", "&gt;")
    assert svg.getvalue().count(f"{escaped}</text>") == 2


def test_long_and_unprintable_labels_are_tamed():
    assert len(literal("x" * 500)) == 32
    assert literal("a\x00\udce9") == "a\ufffd\ufffd"


@pytest.mark.parametrize("n_stages", [2, 3, 4, 5])
def test_stage_colours_differ_without_hue(n_stages):
    rgb = matplotlib.colors.to_rgba_array([STAGE_COLOURS[s] for s in stages.names(n_stages)])
    luminance = (rgb[:, :3] ** 2.2 @ [0.2126, 0.7152, 0.0722]) ** (1 / 2.2)
    assert np.diff(np.sort(luminance)).min() > 0.08


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plotting.HypnogramDisplay.from_predictions(y, PRED), "one night"),
        (lambda: plotting.HypnogramDisplay.from_predictions([0, 4], [0, 4]), "stages.decode"),
        (lambda: plotting.StageProbabilityDisplay(MODEL.predict_proba(X)), "one night"),
        (lambda: plotting.BeatsDisplay.from_recording(X[0]), "clinic-0.*no 'ppg'"),
        (lambda: plotting.BeatsDisplay.from_recording(PULSE, start=999), "start must"),
        (lambda: plotting.BlandAltmanDisplay.from_predictions(y, PRED, "tst"), "total_sleep_time"),
        (lambda: plotting.DemographicsDisplay(FRAME, "height"), "no column 'height'"),
        (lambda: plotting.TrainingCurveDisplay.from_estimator(MODEL), "no training loss"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()
