import itertools

import neurokit2 as nk
import numpy as np
import pytest
import wfdb

from sklearn_sleepppg.signal._features import _nonlinear as nonlinear

FAMILIES = [
    nonlinear.entropy_features,
    nonlinear.dfa_features,
    nonlinear.graph_features,
    nonlinear.poincare_features,
]
N_EPOCHS, WINDOW = 40, 270


@pytest.fixture(scope="module", params=["simulated", "slp01a", "slp41", "slp60"])
def beats(request):
    if request.param == "simulated":
        steps = np.random.default_rng(0).normal(0, 0.1, 1500)
        times = np.cumsum(np.round(250 * (0.9 + np.convolve(steps, [0.3, 0.2, 0.1], "same")))) / 250
    else:
        record = request.getfixturevalue("real_data") / "slpdb" / request.param
        times = wfdb.rdann(str(record), "ecg").sample[:2000] / 250
    return times[1:], np.diff(times)


def around(beats, epoch, window=WINDOW):
    times, intervals = beats
    centre = 30 * epoch + 15
    return intervals[(times >= centre - window / 2) & (times < centre + window / 2)]


def test_entropies_agree_with_neurokit(beats):
    ours = nonlinear.entropy_features(*beats, N_EPOCHS, WINDOW)
    for epoch in (0, 13, 27):
        short, long = around(beats, epoch), around(beats, epoch, 510)
        expected, _ = nk.entropy_sample(short, dimension=2, tolerance=0.2 * short.std(ddof=1))
        assert ours["sample_entropy"][epoch] == pytest.approx(expected, rel=1e-9)
        _, info = nk.entropy_multiscale(
            long, scale=list(range(2, 11)), dimension=2, tolerance=0.2 * long.std(ddof=1)
        )
        found = [ours[f"multiscale_entropy_{scale}"][epoch] for scale in range(2, 11)]
        expected = np.where(np.isfinite(info["Value"]), info["Value"], np.nan)
        np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_fluctuation_exponents_agree_with_neurokit(beats):
    ours = nonlinear.dfa_features(*beats, N_EPOCHS, WINDOW)
    boxes = {"dfa_alpha1": nonlinear.SHORT_BOXES, "dfa_alpha2": nonlinear.LONG_BOXES}
    for epoch, name in itertools.product((5, 13, 27), boxes):
        expected, _ = nk.fractal_dfa(around(beats, epoch), scale=list(boxes[name]), overlap=False)
        assert ours[name][epoch] == pytest.approx(expected, abs=1e-6)


def test_poincare_measures_agree_with_neurokit(beats):
    ours = nonlinear.poincare_features(*beats, N_EPOCHS, WINDOW)
    theirs = nk.hrv_nonlinear({"RRI": 1000 * around(beats, 13).round(6)}).iloc[0]
    names = {"sd1": ("SD1", 1), "sd2": ("SD2", 1), "ratio": ("SD1SD2", 1), "area": ("S", 1)}
    names |= {"porta": ("PI", 100), "guzik": ("GI", 100)}
    for name, (their_name, unit) in names.items():
        assert unit * ours[f"poincare_{name}"][13] == pytest.approx(theirs[f"HRV_{their_name}"])


def test_graph_measures_agree_with_a_brute_force_graph(beats):
    y = np.round(250 * around(beats, 13, 120)).astype(int)  # Integers, so that ties are exact.
    graph = np.zeros((len(y), len(y)))
    for a, b in itertools.combinations(range(len(y)), 2):
        clear = all((y[c] - y[a]) * (b - a) < (y[b] - y[a]) * (c - a) for c in range(a + 1, b))
        graph[a, b] = graph[b, a] = clear
    degree = graph.sum(axis=0)
    clustering = np.diag(graph @ graph @ graph) / np.maximum(degree * (degree - 1), 1)
    expected = {
        "graph_degree_mean": degree.mean(),
        "graph_degree_sd": degree.std(ddof=1),
        "graph_low_degree": np.mean(degree <= 3),
        "graph_high_degree": np.mean(degree >= 10),
        "graph_clustering_mean": clustering.mean(),
        "graph_clustering_sd": clustering.std(ddof=1),
        "graph_assortativity": np.corrcoef(degree[np.array(np.nonzero(graph))])[0, 1],
    }
    ours = nonlinear.graph_features(*beats, N_EPOCHS, 120)
    assert {name: column[13] for name, column in ours.items()} == pytest.approx(expected)


def test_nothing_is_taken_across_a_gap():
    intervals = np.repeat([0.8, 1.0], 40)
    times = np.cumsum(intervals) + np.repeat([0, 60], 40)
    found = {k: v[2] for f in FAMILIES for k, v in f(times, intervals, 5, WINDOW).items()}
    assert found["poincare_sd1"] == 0
    assert found["sample_entropy"] == 0  # Every match goes on, unless a template spans the gap.
    assert np.isnan(found["dfa_alpha1"])  # Only a box across the gap would fluctuate.
    assert found["graph_degree_mean"] == pytest.approx(2 * 78 / 80)  # Two chains.


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("n_beats", [0, 1, 2, 5])
def test_a_window_with_few_beats_is_nan(family, n_beats):
    intervals = np.random.default_rng(0).normal(1, 0.05, 2400)
    times = np.cumsum(intervals)
    keep = (times < 600) | (times > 1800)
    keep[1200 : 1200 + n_beats] = True
    for name, column in family(times[keep], intervals[keep], 80, WINDOW).items():
        assert np.isnan(column[40]), name
        assert np.isfinite(column[[10, 70]]).all(), name
    alone = family(times[:n_beats], intervals[:n_beats], 3, WINDOW)
    assert np.isnan(list(alone.values())).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_an_epoch_depends_on_its_window_alone(family):
    rng = np.random.default_rng(1)
    intervals = rng.normal(1, 0.05, 6600)
    keep = rng.random(6600) > 0.02
    times, intervals = np.cumsum(intervals)[keep], intervals[keep]
    whole = family(times, intervals, 220, WINDOW)
    late = times > 170 * 30
    part = family(times[late] - 170 * 30, intervals[late], 50, WINDOW)
    for name in whole:
        np.testing.assert_allclose(whole[name][180:], part[name][10:], atol=1e-9)
