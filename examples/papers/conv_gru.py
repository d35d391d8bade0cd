"""
The conv-GRU report
===================

Table 1: accuracy in three, four and five stages on MESA, split 60, 20 and 20 % by person. ::

    python conv_gru.py --mesa mesa --out conv-gru

One network learns five stages, and its answers are merged for the coarser schemes. It draws its
own validation people, so the report's rows for training and validation are one row here.
"""

from collections.abc import Sequence

import pandas as pd
from common import join, make_parser, network, publish

from sklearn_sleepppg import datasets
from sklearn_sleepppg.metrics import agreement_report
from sklearn_sleepppg.model_selection import SubjectKFold


def main(argv: Sequence[str] | None = None) -> pd.DataFrame:
    """Run the protocol."""
    parser = make_parser("Table 1 of the conv-GRU report.")
    parser.add_argument("--mesa", required=True, metavar="FOLDER")
    args = parser.parse_args(argv)
    mesa = join([datasets.load_mesa(args.mesa)])
    X, y = mesa.data, mesa.target

    seen, unseen = next(SubjectKFold(5, shuffle=True, random_state=42).split(X))
    model = network(
        "conv-gru", args, n_stages=5, scaling="training", validation_fraction=0.25, verbose=1
    ).fit(X[seen], y[seen])

    rows = {}
    for name, part in {"training and validation": seen, "test": unseen}.items():
        predicted = model.predict(X[part])
        rows[name] = {"nights": len(part)} | {
            f"{n} stages": agreement_report(y[part], predicted, n).loc["overall", "accuracy"]
            for n in (3, 4, 5)
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    publish(table, "Table 1: accuracy", args.out / "table_1.csv")
    return table


if __name__ == "__main__":
    main()
