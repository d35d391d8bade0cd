"""
Fonseca et al. 2023: PPG-NN
===========================

Table 3 on a hold-out set, the equivalence with a model on HRV features, and who is staged worse. ::

    python fonseca2023.py --train shhs=shhs folder=clinic --test dreamt=dreamt --out fonseca

The paper's cohorts are private, so name your own as ``LOADER=FOLDER``, where the loader is
``datasets.load_<LOADER>``. As in the paper, training nights may have an ECG in place of a PPG,
and the test nights' ECG is not used. The baseline has our HRV features, not the paper's 132, and is
trained on the same nights.
"""

import argparse
from collections.abc import Sequence

import numpy as np
import pandas as pd
from common import join, make_parser, network, publish
from sklearn.utils import Bunch

from sklearn_sleepppg import ActivityCounter, IBIExtractor, Recording, datasets, stats
from sklearn_sleepppg.metrics import agreement_report, confusion_matrix
from sklearn_sleepppg.model_selection import Comparison, compare

MARGIN = 0.021
TASKS = {
    "Wake/Light/Deep/REM": (4, "overall"),
    "Wake/NREM/REM": (3, "overall"),
    "Wake/Sleep": (2, "WAKE"),
    "Light": (4, "LIGHT"),
    "Deep": (4, "DEEP"),
    "REM": (4, "REM"),
}
SCORES = ["kappa", "accuracy", "sensitivity", "specificity", "ppv", "f1"]


def load(text: str) -> Bunch:
    """Load ``LOADER=FOLDER``."""
    loader, _, folder = text.partition("=")
    if not folder or not hasattr(datasets, f"load_{loader}"):
        raise argparse.ArgumentTypeError(f"write a cohort as dreamt=FOLDER, not as {text}")
    return getattr(datasets, f"load_{loader}")(folder)


def per_task(study: Comparison) -> pd.DataFrame:
    """Describe PPG-NN's scores per night, for each task."""
    pairs = list(zip(study.y_true, study.predictions["PPG-NN"], strict=True))
    reports = {n: [agreement_report(*pair, n_stages=n) for pair in pairs] for n in (2, 3, 4)}
    rows = {
        task: stats.describe(pd.DataFrame([report.loc[row, SCORES] for report in reports[n]]))
        for task, (n, row) in TASKS.items()
    }
    return pd.DataFrame({task: row["summary"] for task, row in rows.items()}).T


def signal_terms(night: Recording) -> dict[str, float]:
    """Give the percentages of epochs with a heart rate, and with more than 40 activity counts."""
    night = ActivityCounter().transform(IBIExtractor().transform([night]))[0]
    epochs = np.isin(np.arange(night.n_epochs), night["heart_rate"].times // 30)
    counts = night["activity"].values if "activity" in night else None
    active = np.nan if counts is None else 100 * np.mean(counts > 40)
    return {"with_heart_rate": 100 * epochs.mean(), "active": active}


def main(argv: Sequence[str] | None = None) -> Comparison:
    """Run the protocol."""
    parser = make_parser("Tables 3 to 5 and the tests of Fonseca et al. (2023).")
    for side in ("--train", "--test"):
        parser.add_argument(side, type=load, nargs="+", required=True, metavar="LOADER=FOLDER")
    args = parser.parse_args(argv)
    train, test = join(args.train), join(args.test)
    unseen = [night.replace(ecg=None) for night in test.data]

    split = np.split(np.arange(len(train.data) + len(unseen)), [len(train.data)])
    study = compare(
        {"PPG-NN": network("ppg-nn", args), "PPG-HRV": network("hrv-lstm", args)},
        [*train.data, *unseen],
        [*train.target, *test.target],
        cv=[split],
        cache_dir=args.out / "folds",
        n_jobs=args.jobs,
        verbose=1,
    )

    title = "Table 3: mean (SD) or median {Q1, Q3} over nights"
    publish(per_task(study), title, args.out / "table_3.csv")
    epochs = confusion_matrix(study.y_true, study.predictions["PPG-NN"])
    publish(epochs, "Table 4: epochs", args.out / "table_4.csv")
    nights = study.night_table("PPG-NN").join(pd.DataFrame(map(signal_terms, unseen)))
    if "diagnosis" in nights:
        table = stats.subgroup_table(nights, "diagnosis")
        publish(table, "Table 5: kappa by diagnosis", args.out / "table_5.csv")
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
    return study


if __name__ == "__main__":
    main()
