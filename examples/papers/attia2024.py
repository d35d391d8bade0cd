r"""
Attia et al. 2024: SleepPPG-Net2
================================

Tables II and III: three networks on MESA's test tenth and on each other data set. ::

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
from dataclasses import asdict

import numpy as np
import pandas as pd
from common import join, make_parser, network, publish
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from sklearn_sleepppg import datasets, stats
from sklearn_sleepppg.model_selection import Comparison, compare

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


def pretrain(args: argparse.Namespace) -> Pipeline:
    """Fit SleepPPG-Net on the ECG of SHHS."""
    shhs = join([datasets.load_shhs(args.shhs, visits=["shhs1"])])
    model = network("sleepppg-net", args, channel="ecg")
    model.set_params(ppgfilter__channel="ecg", ppgfilter__polarity="keep", resampler__channel="ecg")
    return model.fit(shhs.data, shhs.target)


def split_mesa(nights: Bunch) -> tuple[np.ndarray, np.ndarray]:
    """Test one of each ten people, in order of age. MESA has one night per person."""
    by_age = nights.frame.query("dataset == 'mesa'").sort_values("age", kind="stable").index
    rng = np.random.default_rng(42)
    test = [rng.choice(by_age[start : start + 10]) for start in range(0, len(by_age), 10)]
    return np.setdiff1d(by_age, test), np.sort(test)


def main(argv: Sequence[str] | None = None) -> list[Comparison]:
    """Run the protocol."""
    parser = make_parser("Tables II and III of Attia et al. (2024).")
    for name in ["shhs", *LOADERS]:
        parser.add_argument(f"--{name}", required=name == "mesa", metavar="FOLDER")
    args = parser.parse_args(argv)
    nights = join([load(vars(args)[name]) for name, load in LOADERS.items() if vars(args)[name]])
    start = pretrain(args) if args.shhs else None

    source, source_test = split_mesa(nights)
    names = nights.frame["dataset"]
    targets = np.flatnonzero(names != "mesa")
    tests = [source_test, *(np.flatnonzero(names == name) for name in names[targets].unique())]
    single = [(source, np.r_[source_test, targets])]
    multiple = [(np.r_[source, np.setdiff1d(targets, test)], test) for test in tests]

    benchmarks = {
        "DTS": network("dts", args).set_params(ibiextractor__source="ppg"),
        "SleepPPG-Net": network("sleepppg-net", args, init_from=start),
    }
    proposed = {"SleepPPG-Net2": network("sleepppg-net2", args, init_from=start)}
    options = {"cache_dir": args.out / "folds", "n_jobs": args.jobs, "verbose": 1}
    studies = [
        compare(benchmarks, nights.data, nights.target, cv=single, **options),
        compare(proposed, nights.data, nights.target, cv=multiple, **options),
    ]

    for n_stages, number in [(4, "II"), (3, "S1"), (2, "S2")]:
        table = pd.concat([study.agreement_table(n_stages) for study in studies])
        publish(table, f"Table {number}: {n_stages} stages", args.out / f"table_{number}.csv")
    errors = pd.concat([study.measure_table()[MEASURES] for study in studies])
    publish(errors, "Table III: mean absolute error (min, %)", args.out / "table_III.csv")

    best, rows = studies[1].night_table(), {}
    for name in benchmarks:
        other = studies[0].night_table(name)
        for dataset, part in best.groupby("dataset", sort=False):
            test = stats.wilcoxon_test(
                part["kappa"], other["kappa"][part.index], groups=part["subject"]
            )
            rows[name, dataset] = asdict(test)
    table = pd.DataFrame.from_dict(rows, orient="index")
    publish(table, "SleepPPG-Net2's kappa minus each benchmark's", args.out / "wilcoxon.csv")

    try:
        fit = stats.mixed_effects(best.query("dataset not in ['cap', 'own']"), interactions=True)
    except ValueError as error:
        print(f"\nNo mixed-effects model. {error}")
    else:
        publish(fit.table, "Mixed-effects model of kappa", args.out / "mixed_effects.csv")
        print(*fit.notes, sep="\n")
    return studies


if __name__ == "__main__":
    main()
