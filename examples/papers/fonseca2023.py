"""
Fonseca et al. 2023: PPG-NN
===========================

Tables 3 to 5 and Figures 2, 4 and 5: a hold-out set, the equivalence with a model on HRV features,
and who is staged worse. ::

    python fonseca2023.py --train shhs=shhs folder=clinic --test dreamt=dreamt --out fonseca

The paper's cohorts are private, so name your own as ``LOADER=FOLDER``, where the loader is
``datasets.load_<LOADER>``. As in the paper, training nights may have an ECG in place of a PPG,
and the test nights' ECG is not used. The baseline has our HRV features, not the paper's 132, and is
trained on the same nights.
"""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import join, make_parser, network, parse, publish, save
from matplotlib.figure import Figure
from sklearn.utils import Bunch

from sklearn_sleepppg import HRVFeatures, Recording, datasets, feature_table, plotting, stats
from sklearn_sleepppg.metrics import agreement_report, confusion_matrix
from sklearn_sleepppg.model_selection import Comparison, compare
from sklearn_sleepppg.pipelines import make_stager

MARGIN = 0.021  # The paper's: a difference in kappa that does not matter.
ACTIVE_SHARE = 0.1  # The share of a data set's epochs that count as active, without --active.
WHOLE_NIGHTS = {"crop": None, "max_epochs": 50}  # The paper does not give the passes.
CHANNELS = {"rest": "At rest", "activity": "Activity", "heart_rate": "Beats/min"}
#: Each row of Table 3: its number of stages, and its row in `agreement_report`.
TASKS = {
    "Wake/Light/Deep/REM": (4, "overall"),
    "Wake/NREM/REM": (3, "overall"),
    "Wake/Sleep": (2, "WAKE"),
    "Light": (4, "LIGHT"),
    "Deep": (4, "DEEP"),
    "REM": (4, "REM"),
}
SCORES = ["kappa", "accuracy", "sensitivity", "specificity", "ppv", "f1"]


def cohort(text: str) -> Callable[[], Bunch]:
    """Read ``LOADER=FOLDER``. Loading comes later, since argparse would hide its errors."""
    loader, _, folder = text.partition("=")
    if not folder or not hasattr(datasets, f"load_{loader}"):
        raise argparse.ArgumentTypeError(f"write a cohort as dreamt=FOLDER, not as {text}")
    return partial(getattr(datasets, f"load_{loader}"), folder)


def without_ecg(night: Recording) -> Recording:
    """Leave a test night with what a wearable records."""
    if not any(channel in night for channel in ("ppg", "ibi", "heart_rate")):
        raise SystemExit(
            f"The test night {night.meta.get('id')} has only an ECG, which the paper does not test "
            "on. Leave it out, or name its cohort after --train."
        )
    return night.replace(ecg=None)


def per_task(study: Comparison) -> pd.DataFrame:
    """Describe PPG-NN's scores per night, for each task."""
    pairs = list(zip(study.y_true, study.predictions["PPG-NN"], strict=True))
    reports = {n: [agreement_report(*pair, n_stages=n) for pair in pairs] for n in (2, 3, 4)}
    rows = {
        task: stats.describe(pd.DataFrame([report.loc[row, SCORES] for report in reports[n]]))
        for task, (n, row) in TASKS.items()
    }
    return pd.DataFrame({task: row["summary"] for task, row in rows.items()}).T


def per_stage(study: Comparison) -> pd.DataFrame:
    """Give PPG-NN's confusion matrix, and each stage's scores over all epochs."""
    pair = study.y_true, study.predictions["PPG-NN"]
    counts = confusion_matrix(*pair)
    prevalence = counts.sum(axis=1) / counts.to_numpy().sum()
    scores = agreement_report(*pair)[["sensitivity", "ppv", "kappa"]]
    return counts.assign(prevalence=prevalence).join(scores)


def model_inputs(night: Recording) -> Recording:
    """Keep only what PPG-NN reads of a night: heart rate, activity, and rest by default weights."""
    night = make_stager("ppg-nn")[:-1].fit_transform([night])[0]
    return night.replace(ppg=None, acc=None, ibi=None)


def signal_terms(nights: Sequence[Recording], threshold: float | None) -> pd.DataFrame:
    """Give each night's percentages of epochs with a heart rate, and with much activity.

    The paper's threshold of 40 counts holds for its own device. By default, ours is what a tenth
    of the epochs of the night's data set exceed.
    """
    epochs = feature_table(HRVFeatures("minimal").transform(nights))
    if threshold is None:
        counts = epochs.groupby("dataset", dropna=False)["activity"]
        threshold = counts.transform("quantile", 1 - ACTIVE_SHARE)
    terms = pd.DataFrame(
        {
            "with_heart_rate": epochs["hr_mean"].notna(),
            "active": (epochs["activity"] > threshold).where(epochs["activity"].notna()),
        }
    )
    night_numbers = np.repeat(np.arange(len(nights)), [night.n_epochs for night in nights])
    return 100 * terms.astype(float).groupby(night_numbers).mean()


def draw_night(night: Recording, predicted: np.ndarray, true: np.ndarray, path: Path) -> None:
    """Draw Figure 2: what the network reads of one night, and its answer."""
    channels = {name: label for name, label in CHANNELS.items() if name in night}
    figure = Figure(figsize=(9, 3.6 + 1.3 * len(channels)), layout="constrained")
    *axes, last = figure.subplots(
        len(channels) + 1, sharex=True, height_ratios=[1] * len(channels) + [3]
    )
    for ax, (name, label) in zip(axes, channels.items(), strict=True):
        ax.plot(night[name].times / 3600, night[name].values, ".", markersize=2)
        ax.set_ylabel(label)
        if name == "rest":
            ax.set(ylim=(-0.2, 1.2), yticks=[0, 1], yticklabels=["no", "yes"])
        ax.spines[["top", "right"]].set_visible(False)
    plotting.HypnogramDisplay(predicted, true).plot(last)
    figure.suptitle(f"The night of median kappa, {night.meta.get('id')}", parse_math=False)
    save(figure, path)


def draw_histograms(study: Comparison, path: Path) -> None:
    """Draw Figure 4: kappa and accuracy over the nights, for four stages and for two."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    tables = {
        "4 stages": study.night_table("PPG-NN", 4),
        "Wake/Sleep": study.night_table("PPG-NN", 2),
    }
    for ax, score in zip(figure.subplots(1, 2), ["kappa", "accuracy"], strict=True):
        values = {task: table[score].dropna() for task, table in tables.items()}
        lowest = np.min([0, *pd.concat(values)])
        for task, scores in values.items():
            ax.hist(scores, np.linspace(lowest, 1, 31), alpha=0.6, label=task)
        ax.set(xlabel=f"{score.capitalize()} per night", ylabel="Nights")
        ax.locator_params(axis="y", integer=True)
        ax.spines[["top", "right"]].set_visible(False)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    save(figure, path)


def draw_equivalence(tests: pd.DataFrame, path: Path) -> None:
    """Draw Figure 5: the interval of the difference in kappa, against the margin."""
    figure = Figure(figsize=(7, 1.6 + 0.5 * len(tests)), layout="constrained")
    ax, labels = figure.subplots(), []
    ax.axvspan(-MARGIN, MARGIN, color="0.88", label=f"margin of equivalence, ±{MARGIN}")
    for place, ((dataset, *_), test) in enumerate(tests.iterrows()):
        interval = test[["low", "high"]].to_numpy(float)
        labels.append(dataset if np.isfinite(interval).all() else f"{dataset}\n(too few people)")
        ax.plot(interval, [place, place], "|-", color="C0")
        ax.plot(test["difference"], place, "o", color="C0")
    ax.set_yticks(range(len(tests)), labels, parse_math=False)
    ax.set_ylim(len(tests) - 0.5, -0.5)
    ax.set_xlabel("Kappa of PPG-NN minus that of PPG-HRV, with its 95 % interval")
    figure.legend(loc="outside upper right", frameon=False)
    save(figure, path)


def main(argv: Sequence[str] | None = None) -> Comparison:
    """Run the protocol."""
    parser = make_parser("The tables, figures and tests of Fonseca et al. (2023).")
    for side in ("--train", "--test"):
        parser.add_argument(
            side, type=cohort, nargs="+", action="extend", required=True, metavar="LOADER=FOLDER"
        )
    parser.add_argument(
        "--active", type=float, metavar="COUNT", help="your device's threshold for wake, per epoch"
    )
    args = parse(parser, argv, ["ppg-nn", "hrv-lstm"])
    train, test = (join([load() for load in side]) for side in (args.train, args.test))
    unseen = [without_ecg(night) for night in test.data]

    split = np.split(np.arange(len(train.data) + len(unseen)), [len(train.data)])
    proposed = network("ppg-nn", args, **WHOLE_NIGHTS, elapsed_time=False, activity_dropout=0)
    study = compare(
        {"PPG-NN": proposed, "PPG-HRV": network("hrv-lstm", args, **WHOLE_NIGHTS)},
        [*train.data, *unseen],
        [*train.target, *test.target],
        cv=[split],
        cache_dir=args.out / "folds",
        n_jobs=args.jobs,
        verbose=1,
    )

    title = "Table 3: mean (SD) or median {Q1, Q3} over nights"
    publish(per_task(study), title, args.out / "table_3.csv")
    publish(per_stage(study), "Table 4: epochs, pooled over nights", args.out / "table_4.csv")
    inputs = [model_inputs(night) for night in unseen]
    nights = study.night_table("PPG-NN").join(signal_terms(inputs, args.active))
    if "diagnosis" in nights:
        tables = {
            score: stats.subgroup_table(nights, "diagnosis", value=score)
            for score in ("kappa", "accuracy")
        }
        table = pd.concat(tables, names=["score"])
        publish(table, "Table 5: kappa and accuracy by diagnosis", args.out / "table_5.csv")
    tests = study.pairwise_tests(margin=MARGIN)
    publish(tests, "Equivalence of the two models", args.out / "equivalence.csv")

    try:
        fit = stats.beta_regression(
            nights, ["age", "sex", "bmi", "ahi", "with_heart_rate", "active"]
        )
    except ValueError as error:
        print(f"\nNo beta regression. {error}")
    else:
        publish(fit.table, f"Beta regression, {fit.link} link", args.out / "beta_regression.csv")
        print(*fit.notes, sep="\n")

    typical = nights.sort_values("kappa").index[nights["kappa"].count() // 2]
    hypnograms = study.predictions["PPG-NN"][typical], study.y_true[typical]
    draw_night(inputs[typical], *hypnograms, args.out / "figure_2.png")
    draw_histograms(study, args.out / "figure_4.png")
    draw_equivalence(tests, args.out / "figure_5.png")
    return study


if __name__ == "__main__":
    main()
