"""
The conv-GRU report
===================

Table 1: accuracy in three, four and five stages on MESA, split 60, 20 and 20 % by person. ::

    python conv_gru.py --mesa mesa --out conv-gru

One network learns five stages with the report's settings, and its answers are merged for the
coarser schemes. The validation people only say when to halve the learning rate. The report has no
figure; ``training.png`` shows the losses, and the test people's confusion matrix.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from common import draw, join, make_parser, network, parse, publish

from sklearn_sleepppg import datasets, plotting
from sklearn_sleepppg.metrics import agreement_report, confusion_matrix
from sklearn_sleepppg.model_selection import SubjectKFold

SETTINGS = {
    "n_stages": 5,
    "scaling": "training",
    "relative": False,
    "augment": 0,
    "lr": 1e-3,
    "lr_schedule": "plateau",
    "max_epochs": 50,  # The report does not say.
}
NYQUIST = 32  # Hz. The low-pass only keeps resampling to 64 Hz from aliasing.


def main(argv: Sequence[str] | None = None) -> pd.DataFrame:
    """Run the protocol."""
    parser = make_parser("Table 1 of the conv-GRU report.")
    parser.add_argument("--mesa", required=True, metavar="FOLDER")
    args = parse(parser, argv, ["conv-gru"])
    mesa = join([datasets.load_mesa(args.mesa)])
    X, y = mesa.data, mesa.target

    fifths = [part for _, part in SubjectKFold(5, shuffle=True, random_state=42).split(X)]
    parts = {"training": np.concatenate(fifths[2:]), "validation": fifths[1], "test": fifths[0]}
    people = [night.meta["subject"] for night in X[parts["validation"]]]
    model = network("conv-gru", args, **SETTINGS, validation_subjects=people, verbose=1)
    model.set_params(ppgfilter__cutoff=NYQUIST, ppgfilter__polarity="keep")
    seen = np.r_[parts["training"], parts["validation"]]
    model.fit(X[seen], y[seen])

    predicted, rows = {}, {}
    for name, part in parts.items():
        predicted[name] = model.predict(X[part])
        rows[name] = {"nights": len(part)} | {
            f"{n} stages": agreement_report(y[part], predicted[name], n).loc["overall", "accuracy"]
            for n in (3, 4, 5)
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    publish(table, "Table 1: accuracy", args.out / "table_1.csv")

    counts = confusion_matrix(y[parts["test"]], predicted["test"], 5)
    panels = {
        "Training": plotting.TrainingCurveDisplay(pd.DataFrame(list(model[-1].history_))),
        "Test people": plotting.ConfusionMatrixDisplay(counts),
    }
    draw(panels, args.out / "training.png", size=(4.8, 4))
    return table


if __name__ == "__main__":
    main()
