"""
Quino et al. 2024: super-windows
================================

Table 1 and Figure 5: SleepPPG-Net on five windowings of MESA, beside InsightSleepNet, SLAMSS and
trees on single epochs, in five folds. ::

    python quino2024.py --mesa mesa --out quino

The paper quotes InsightSleepNet and SLAMSS from their authors; here they are trained on the same
folds as the rest. Table 1 scores every epoch. The paper's InsightSleepNet figure is on the epochs
that it keeps, so ``table_1_kept.csv`` gives that score, beside the share that is kept.

The folds are split by person. A night of more than 10 h gets a second window in ``c01``, where the
paper cuts it short.
"""

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np
from common import draw, join, make_parser, network, parse, publish
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.pipeline import Pipeline, make_pipeline

from sklearn_sleepppg import (
    HRVXGBoostClassifier,
    IBIExtractor,
    NightTransformer,
    Recording,
    RejectingStager,
    Windower,
    datasets,
    plotting,
)
from sklearn_sleepppg.metrics import confusion_matrix
from sklearn_sleepppg.model_selection import Comparison, SubjectKFold, compare

BATCH_SIZES = {"c01": 8, "c02": 32, "c03": 64, "c04": 1024, "c05": 1024}
REJECTING = "InsightSleepNet, rejecting"


class SparseWindower(TransformerMixin, BaseEstimator):
    """Configuration c05: four epochs that lie 15 minutes apart.

    Training takes every such window. Prediction puts each epoch in one window only: an average
    over its four windows would draw on seven epochs, which the paper's wearable does not record.
    """

    def fit(self, X: Any, y: Any = None) -> "SparseWindower":
        """Learn nothing."""
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Give the training nights overlapping windows."""
        return Windower.from_config("c05").transform(X)

    def transform(self, X: Any) -> np.ndarray:
        """Give the nights windows that do not overlap."""
        return Windower.from_config("c05").set_params(stride=None).transform(X)


class WithoutActivity(NightTransformer):
    """Hide MESA's actigraphy, which the paper's trees do not get."""

    def transform_night(self, night: Recording) -> Recording:
        """Drop the channel."""
        return night.replace(activity=None)


def make_models(args: argparse.Namespace) -> dict[str, Pipeline]:
    """Build the rows of Table 1."""
    models = {}
    for name, size in BATCH_SIZES.items():
        windower = SparseWindower() if name == "c05" else Windower.from_config(name)
        model = network("sleepppg-net", args, batch_size=size, lr=2.5e-4, max_epochs=30)
        models[name] = model.set_params(ppgfilter__polarity="invert", windower=windower)
    models["InsightSleepNet"] = network("insightsleepnet", args, lr_schedule="constant")
    # This one finds the same fit in the checkpoints, and learns only its threshold.
    *steps, classifier = models["InsightSleepNet"].named_steps.values()
    rejecting = RejectingStager(classifier, coverage=0.8, criterion="energy", cv=None)
    models[REJECTING] = make_pipeline(*steps, rejecting)
    slamss = network("slamss", args, teacher_forcing=0.5, class_weight="balanced")
    models["SLAMSS"] = slamss.set_params(ibiextractor__source="ppg")
    models["XGBoost"] = make_pipeline(
        WithoutActivity(),
        IBIExtractor(source="ppg"),
        HRVXGBoostClassifier(features="minimal", smoothing=0, class_weight=None, random_state=42),
    )
    return models


def main(argv: Sequence[str] | None = None) -> Comparison:
    """Run the protocol."""
    parser = make_parser("Table 1 and Figure 5 of Quino et al. (2024).")
    parser.add_argument("--mesa", required=True, metavar="FOLDER")
    parser.add_argument("--folds", type=int, default=5)
    args = parse(parser, argv, ["sleepppg-net", "insightsleepnet", "slamss"])
    mesa = join([datasets.load_mesa(args.mesa)])
    study = compare(
        make_models(args),
        mesa.data,
        mesa.target,
        cv=SubjectKFold(args.folds, shuffle=True, random_state=42),
        cache_dir=args.out / "folds",
        n_jobs=args.jobs,
        verbose=1,
    )

    folds = study.fold_table()[["accuracy", "pooled_kappa", "weighted_f1", "macro_f1"]]
    table = folds.groupby("model", sort=False).agg(["mean", "std"]).drop(REJECTING)
    publish(table, "Table 1: mean and SD over the folds", args.out / "table_1.csv")
    kept = study.coverage_table().loc["mesa"].loc[["InsightSleepNet", REJECTING]]
    publish(kept, "InsightSleepNet on the epochs that it keeps", args.out / "table_1_kept.csv")

    counts = {name: confusion_matrix(study.y_true, study.predictions[name]) for name in BATCH_SIZES}
    panels = {name: plotting.ConfusionMatrixDisplay(table) for name, table in counts.items()}
    draw(panels, args.out / "figure_5.png")
    return study


if __name__ == "__main__":
    main()
