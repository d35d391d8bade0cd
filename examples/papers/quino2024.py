"""
Quino et al. 2024: super-windows
================================

Table 1: SleepPPG-Net on five windowings of MESA, and trees on single epochs, in five folds. ::

    python quino2024.py --mesa mesa --out quino

The folds are split by person. A night of more than 10 h gets a second window in ``c01``, where the
paper cuts it short. The trees use our heart rate and time-domain features of each 30 s.
"""

from collections.abc import Sequence

from common import join, make_parser, network, publish
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import HRVFeatures, HRVXGBoostClassifier, IBIExtractor, Windower, datasets
from sklearn_sleepppg.model_selection import Comparison, SubjectKFold, compare

BATCH_SIZES = {"c01": 8, "c02": 32, "c03": 64, "c04": 1024, "c05": 1024}


def main(argv: Sequence[str] | None = None) -> Comparison:
    """Run the protocol."""
    parser = make_parser("Table 1 of Quino et al. (2024).")
    parser.add_argument("--mesa", required=True, metavar="FOLDER")
    parser.add_argument("--folds", type=int, default=5)
    args = parser.parse_args(argv)
    mesa = join([datasets.load_mesa(args.mesa)])

    models = {
        name: network("sleepppg-net", args, batch_size=size, lr=2.5e-4, max_epochs=30).set_params(
            ppgfilter__polarity="invert", windower=Windower.from_config(name)
        )
        for name, size in BATCH_SIZES.items()
    }
    models["XGBoost"] = make_pipeline(
        IBIExtractor(source="ppg"),
        HRVFeatures(["minimal", "time"], window=30),
        HRVXGBoostClassifier(random_state=42),
    )
    study = compare(
        models,
        [night.replace(activity=None) for night in mesa.data],
        mesa.target,
        cv=SubjectKFold(args.folds, shuffle=True, random_state=42),
        cache_dir=args.out / "folds",
        n_jobs=args.jobs,
        verbose=1,
    )

    folds = study.fold_table()[["accuracy", "pooled_kappa", "weighted_f1", "macro_f1"]]
    table = folds.groupby("model", sort=False).agg(["mean", "std"])
    publish(table, "Table 1: mean and SD over the folds", args.out / "table_1.csv")
    return study


if __name__ == "__main__":
    main()
