r"""
Attia et al. 2024: SleepPPG-Net2
================================

Three networks on MESA's test tenth and on each other data set: Tables II and III, Figures 2 to 6,
and one report of all three. ::

    python attia2024.py --shhs shhs --mesa mesa --cfs cfs --abc abc --homepap homepap --cap cap \
        --out attia

DTS and SleepPPG-Net learn from nine tenths of MESA. SleepPPG-Net2 also learns from every other data
set but the one that is tested. Both raw networks start from SHHS's ECG, if it is given.

The paper's sixth data set is private; ``--own`` adds a folder of yours. Its split of MESA is not
listed, so this one is drawn at random within age groups. The six CAP nights that it drops for their
signal are not named, and stay in. Its search for hyperparameters is not repeated.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from common import draw, join, make_parser, network, parse, publish, save
from matplotlib.figure import Figure
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from sklearn_sleepppg import datasets, plotting, stats
from sklearn_sleepppg.metrics import confusion_matrix
from sklearn_sleepppg.model_selection import Comparison, compare, validate

LOADERS = {
    "mesa": lambda root: datasets.load_mesa(root, min_age=18),
    "cfs": lambda root: datasets.load_cfs(root, min_age=18),
    "abc": lambda root: datasets.load_abc(root, min_age=18, visits=["baseline"]),
    "homepap": lambda root: datasets.load_homepap(root, min_age=18, visits=["lab-full"]),
    "cap": lambda root: datasets.load_cap(root, min_age=18),
    "own": lambda root: datasets.load_folder(root, dataset="own"),
}
MEASURES = [
    "total_sleep_time",
    "sleep_efficiency",
    "fraction_light",
    "fraction_deep",
    "fraction_rem",
]
TRAITS = {"age": "Age", "ahi": "Sleep apnoea", "bmi": "BMI", "sex": "Sex", "ethnicity": "Ethnicity"}
PROPOSED = "SleepPPG-Net2"


def pretrain(args: argparse.Namespace) -> Pipeline:
    """Fit SleepPPG-Net on the ECG of SHHS."""
    shhs = join([datasets.load_shhs(args.shhs, visits=["shhs1"])])
    model = network("sleepppg-net", args, block="original", channel="ecg")
    model.set_params(ppgfilter__channel="ecg", ppgfilter__polarity="keep", resampler__channel="ecg")
    return model.fit(shhs.data, shhs.target)


def split_mesa(nights: Bunch) -> tuple[np.ndarray, np.ndarray]:
    """Test one of each ten people, in order of age. MESA has one night per person."""
    by_age = nights.frame.query("dataset == 'mesa'").sort_values("age", kind="stable").index
    rng = np.random.default_rng(42)
    test = [rng.choice(by_age[start : start + 10]) for start in range(0, len(by_age), 10)]
    return np.setdiff1d(by_age, test), np.sort(test)


def run_study(nights: Bunch, args: argparse.Namespace) -> Comparison:
    """Train the benchmarks on one source and SleepPPG-Net2 on several; test all alike."""
    start = pretrain(args) if args.shhs else None
    source, source_test = split_mesa(nights)
    names = nights.frame["dataset"]
    targets = np.flatnonzero(names != "mesa")
    tests = [source_test, *(np.flatnonzero(names == name) for name in names[targets].unique())]
    single = [(source, np.r_[source_test, targets])]
    multiple = [(np.r_[source, np.setdiff1d(targets, test)], test) for test in tests]

    benchmarks = {
        "DTS": network("dts", args).set_params(ibiextractor__source="ppg"),
        "SleepPPG-Net": network("sleepppg-net", args, block="original", init_from=start),
    }
    proposed = {PROPOSED: network("sleepppg-net2", args, block="original", init_from=start)}
    options = {"cache_dir": args.out / "folds", "n_jobs": args.jobs, "verbose": 1}
    first = compare(benchmarks, nights.data, nights.target, cv=single, **options)
    second = compare(proposed, nights.data, nights.target, cv=multiple, **options)

    protocol = (
        f"DTS and SleepPPG-Net were trained on {len(source)} nights of MESA. SleepPPG-Net2 was "
        "trained on these and on every other data set but the tested one. The two raw networks "
        + ("started from SHHS's ECG." if args.shhs else "were not pre-trained, unlike the paper's.")
    )
    notes = dict.fromkeys([protocol, *first.notes, *second.notes])
    predictions = first.predictions | second.predictions
    return validate(predictions, first.y_true, first.frame.drop(columns="fold"), notes=list(notes))


def write_tables(study: Comparison, out: Path) -> None:
    """Write the tables, the paired tests and the error analysis."""
    for n_stages, number in [(4, "II"), (3, "S1"), (2, "S2")]:
        table = study.agreement_table(n_stages)
        publish(table, f"Table {number}: {n_stages} stages", out / f"table_{number}.csv")
    errors = study.measure_table()[MEASURES]
    publish(errors, "Table III: mean absolute error (min, %)", out / "table_III.csv")
    tests = study.pairwise_tests()
    publish(tests, "Kappa per person, model_a minus model_b", out / "wilcoxon.csv")

    nights = study.night_table(PROPOSED).query("dataset not in ['cap', 'own']")
    try:
        fit = stats.mixed_effects(nights, interactions=True)
    except ValueError as error:
        print(f"\nNo mixed-effects model. {error}")
    else:
        publish(fit.table, "Mixed-effects model of kappa", out / "mixed_effects.csv")
        print(*fit.notes, sep="\n")


def draw_figures(study: Comparison, everyone: pd.DataFrame, out: Path) -> None:
    """Draw Figures 2 to 6 and S1a. A panel is left out if no night has its metadata."""

    def known(frame: pd.DataFrame, traits: list[str]) -> list[str]:
        return [trait for trait in traits if trait in frame and frame[trait].notna().any()]

    traits = known(everyone, ["age", "ahi", "bmi", "ethnicity"])
    panels = {TRAITS[trait]: plotting.DemographicsDisplay(everyone, trait) for trait in traits}
    draw(panels, out / "figure_2.png", columns=2, size=(5.5, 3.8))

    panels = {f"{n} stages": plotting.KappaDisplay(study.night_table(None, n)) for n in (4, 3, 2)}
    draw(panels, out / "figure_3.png", columns=1, size=(9, 3.2))

    true, predicted, names = study.y_true, study.predictions[PROPOSED], study.frame["dataset"]
    counts = {n: confusion_matrix(true[names == n], predicted[names == n]) for n in names.unique()}
    panels = {name: plotting.ConfusionMatrixDisplay(table) for name, table in counts.items()}
    draw(panels, out / "figure_4.png")

    external = (names != "mesa").to_numpy()
    if external.any():
        pair = true[external], predicted[external]
        figure = Figure(figsize=(4 * len(MEASURES), 7.5), layout="constrained")
        kinds = plotting.MeasureScatterDisplay, plotting.BlandAltmanDisplay
        for kind, row in zip(kinds, figure.subplots(2, len(MEASURES)), strict=True):
            for measure, ax in zip(MEASURES, row, strict=True):
                kind.from_predictions(*pair, measure, datasets=names[external], ax=ax)
        for ax in figure.axes[1:]:
            if legend := ax.get_legend():
                legend.remove()  # The first panel's legend serves all.
        save(figure, out / "figure_5.png")

    nights = study.night_table(PROPOSED)
    traits = known(nights, ["age", "ahi", "sex", "ethnicity"])
    panels = {TRAITS[trait]: plotting.SubgroupDisplay(nights, trait) for trait in traits}
    draw(panels, out / "figure_6.png", columns=2, size=(6, 5.5))
    cap = nights.query("dataset == 'cap'")
    if known(cap, ["diagnosis"]):
        panels = {"CAP": plotting.SubgroupDisplay(cap, "diagnosis")}
        draw(panels, out / "figure_S1.png", size=(8, 4))


def main(argv: Sequence[str] | None = None) -> Comparison:
    """Run the protocol."""
    parser = make_parser("The tables and figures of Attia et al. (2024).")
    for name in ["shhs", *LOADERS]:
        parser.add_argument(f"--{name}", required=name == "mesa", metavar="FOLDER")
    args = parse(parser, argv, ["dts", "sleepppg-net"])
    nights = join([load(vars(args)[name]) for name, load in LOADERS.items() if vars(args)[name]])
    study = run_study(nights, args)
    write_tables(study, args.out)
    draw_figures(study, nights.frame, args.out)
    study.to_html(args.out / "report.html", title="The protocol of Attia et al. (2024)")
    return study


if __name__ == "__main__":
    main()
