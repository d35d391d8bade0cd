"""The outcome of a validation study, and its tables."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .. import stages, stats
from .._core import check_choice
from .._exports import public
from ..metrics import agreement_report, count_epochs, kappa
from ..stats import paired_measures
from ._folds import Fold

#: The label of all data sets together.
ALL = "(all)"


@public("sklearn_sleepppg.model_selection")
class Comparison:
    """The out-of-fold results of several models, as `compare` returns them.

    Only `compare` builds one: the arguments of the constructor may change.

    Arrays and tables list the tested nights in the order of `X`. Where a method takes
    `n_stages`, it scores in that scheme instead of the study's.

    Attributes
    ----------
    frame : DataFrame with one row per tested night
        The metadata and the ``fold``, indexed by the night's place in `X`.
    y_true : ndarray of object, of shape (n_tested,)
        The reference hypnograms.
    predictions : dict of str to ndarray of object, of shape (n_tested,)
        Each model's hypnograms.
    probabilities : dict of str to ndarray of object, of shape (n_tested,)
        One array of shape (n_epochs, n_classes) per night, for each model that gives them.
    classes : dict of str to tuple of str
        The stage of each column of `probabilities`.
    histories : dict of str to list of DataFrame
        For each network, its training log in each fold, with one row per pass.
    n_stages : int
        The finest scheme that the reference and all models share.
    simulated : bool
        Whether any tested night is simulated, so that the scores are not accuracy on people.
    notes : tuple of str
        What a reader of the scores has to know.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        y_true: np.ndarray,
        folds: Mapping[str, Sequence[Fold]],
        tests: Sequence[np.ndarray],
        *,
        setup: Mapping[str, str],
        notes: Sequence[str] = (),
    ) -> None:
        order = np.argsort(np.concatenate(tests))

        def gather(parts: Iterable[Any]) -> np.ndarray:
            return stages.per_night(np.asarray(night) for part in parts for night in part)[order]

        self.frame, self.y_true = frame, y_true
        self.predictions = {
            name: gather(map(stages.as_names, fold.predictions) for fold in done)
            for name, done in folds.items()
        }
        self.probabilities = {
            name: gather(fold.probabilities for fold in done)
            for name, done in folds.items()
            if all(fold.probabilities and fold.classes == done[0].classes for fold in done)
        }
        self.classes = {name: tuple(folds[name][0].classes) for name in self.probabilities}
        self.histories = {
            name: [pd.DataFrame(fold.history) for fold in done]
            for name, done in folds.items()
            if all(fold.history for fold in done)
        }
        schemes = [np.array(fold.classes) for done in folds.values() for fold in done]
        predicted = [night for nights in self.predictions.values() for night in nights]
        self.n_stages = stages.finest_scheme([*y_true, *schemes, *predicted])
        n_simulated = int(frame["simulated"].isin([True]).sum()) if "simulated" in frame else 0
        self.simulated = n_simulated > 0
        caveat = (
            f"{n_simulated} of {len(frame)} tested nights are simulated. Scores on them show that "
            "the code learns; they say nothing about accuracy on people."
        )
        self.notes = (*[caveat] * self.simulated, *notes)
        self._setup = dict(setup)
        self._seconds = {name: [fold.seconds for fold in done] for name, done in folds.items()}

    def summary(self, n_stages: int | None = None) -> pd.DataFrame:
        """Give each model's kappa, with 95 % intervals from resampling people.

        Parameters
        ----------
        n_stages : {2, 3, 4, 5}, optional
            The scheme to score in.

        Returns
        -------
        DataFrame with one row per data set and model
            ``median_kappa`` over nights and ``pooled_kappa`` over epochs, each with ``_low``
            and ``_high``; ``accuracy`` and ``coverage`` from 0 to 1; ``n_nights``; and
            ``n_undefined``, the nights without a kappa. ``(all)`` joins several data sets.
        """
        rows, n_stages = {}, n_stages or self.n_stages
        for dataset, inside in self._datasets():
            people = self.frame["subject"][inside]
            for name, predicted in self.predictions.items():
                pair, row = (self.y_true[inside], predicted[inside]), {}
                for average in ("median", "pooled"):
                    found = stats.kappa_interval(
                        *pair, groups=people, average=average, n_stages=n_stages
                    )
                    row[f"{average}_kappa"] = found.estimate
                    row |= {f"{average}_low": found.low, f"{average}_high": found.high}
                kept = ["accuracy", "coverage", "n_nights", "n_undefined"]
                rows[dataset, name] = row | _overall(*pair, n_stages, kept)
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["dataset", "model"])

    def agreement_table(self, n_stages: int | None = None) -> pd.DataFrame:
        """Tabulate agreement by model and data set, like Table II of Attia et al. (2024).

        Parameters
        ----------
        n_stages : {2, 3, 4, 5}, optional
            The scheme to score in.

        Returns
        -------
        DataFrame with one row per model
            Under each data set, ``median_kappa`` over nights, and ``pooled_kappa`` and
            ``accuracy`` (0 to 1) over epochs. ``(all)`` joins several data sets.
        """
        kept, n_stages = ["median_kappa", "pooled_kappa", "accuracy"], n_stages or self.n_stages
        parts = {
            dataset: pd.DataFrame.from_dict(
                {
                    name: _overall(self.y_true[inside], predicted[inside], n_stages, kept)
                    for name, predicted in self.predictions.items()
                },
                orient="index",
            )
            for dataset, inside in self._datasets()
        }
        return pd.concat(parts, axis=1, names=["dataset", None]).rename_axis("model")

    def measure_table(self, statistic: str = "mae") -> pd.DataFrame:
        """Tabulate the error of the sleep measures, like Table III of Attia et al. (2024).

        Both hypnograms are measured over the epochs that the reference scored.

        Parameters
        ----------
        statistic : str, default="mae"
            A column of `stats.measure_agreement`, such as ``"bias"`` or ``"n_missing"``.

        Returns
        -------
        DataFrame with one row per model
            One column per measure of `metrics.sleep_measures`, in its unit.
        """
        rows = {}
        for name in self.predictions:
            agreement = stats.measure_agreement(*self._measures(name), groups=self.frame["subject"])
            check_choice("statistic", statistic, agreement.columns)
            rows[name] = agreement[statistic]
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")

    def fold_table(self, n_stages: int | None = None) -> pd.DataFrame:
        """Score each fold, as Quino et al. (2024) do before they average over folds.

        Parameters
        ----------
        n_stages : {2, 3, 4, 5}, optional
            The scheme to score in.

        Returns
        -------
        DataFrame with one row per model and fold
            ``accuracy``, ``pooled_kappa``, ``median_kappa``, ``weighted_f1``, ``macro_f1``,
            ``n_nights``, and ``fit_seconds``, without the steps that learn nothing.
        """
        kept = ["accuracy", "pooled_kappa", "median_kappa", "weighted_f1", "macro_f1", "n_nights"]
        rows = {}
        for name, predicted in self.predictions.items():
            for fold, seconds in enumerate(self._seconds[name]):
                inside = (self.frame["fold"] == fold).to_numpy()
                pair = self.y_true[inside], predicted[inside]
                scores = _overall(*pair, n_stages or self.n_stages, kept)
                rows[name, fold] = scores | {"fit_seconds": seconds}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["model", "fold"])

    def night_table(self, model: str | None = None, n_stages: int | None = None) -> pd.DataFrame:
        """Score each night, beside its metadata. This is the table that `stats` takes.

        Parameters
        ----------
        model : str, optional
            The model's name. By default, all models, one below the other.
        n_stages : {2, 3, 4, 5}, optional
            The scheme to score in.

        Returns
        -------
        DataFrame with one row per model and night
            The ``model``; the ``night``'s place in `X`; the columns of `frame`; ``kappa``;
            ``accuracy`` and ``coverage`` from 0 to 1; and ``n_scored`` epochs.
        """
        check_choice("model", model, [*self.predictions, None])
        tables = []
        for name in self.predictions if model is None else [model]:
            counts, _ = count_epochs(self.y_true, self.predictions[name], n_stages or self.n_stages)
            scored = counts.sum(axis=(1, 2))
            whole = np.where(scored > 0, scored, np.nan)
            lead = pd.DataFrame({"model": name, "night": self.frame.index}, index=self.frame.index)
            table = lead.join(self.frame.drop(columns=list(lead), errors="ignore")).assign(
                kappa=kappa(counts),
                accuracy=np.trace(counts, axis1=1, axis2=2) / whole,
                coverage=counts[..., :-1].sum(axis=(1, 2)) / whole,
                n_scored=scored,
            )
            tables.append(table)
        return pd.concat(tables, ignore_index=True)

    def pairwise_tests(
        self, n_stages: int | None = None, *, margin: float | None = None
    ) -> pd.DataFrame:
        """Compare each pair of models by `stats.wilcoxon_test` on the kappa per person.

        Parameters
        ----------
        n_stages : {2, 3, 4, 5}, optional
            The scheme to score in.
        margin : float, optional
            A difference in kappa that does not matter. It adds `stats.equivalence_test`.

        Returns
        -------
        DataFrame with one row per data set and pair of models
            The fields of `stats.PairedTest` for ``model_a`` minus ``model_b``; ``p_adjusted``,
            by Bonferroni's correction for all rows; and with a margin, ``equivalent``. It is
            empty for a single model.
        """
        kappas = {name: self.night_table(name, n_stages)["kappa"] for name in self.predictions}
        keys, rows = ["dataset", "model_a", "model_b"], []
        for dataset, inside in self._datasets():
            people = self.frame["subject"][inside]
            for a, b in combinations(kappas, 2):
                pair = kappas[a][inside], kappas[b][inside]
                if margin is None:
                    test = stats.wilcoxon_test(*pair, groups=people)
                else:
                    test = stats.equivalence_test(*pair, margin, groups=people)
                rows.append(dict(zip(keys, (dataset, a, b), strict=True)) | asdict(test))
        table = pd.DataFrame(rows, columns=None if rows else [*keys, "p_value"]).set_index(keys)
        adjusted = (table["p_value"] * table["p_value"].count()).clip(upper=1)
        table.insert(table.columns.get_loc("p_value") + 1, "p_adjusted", adjusted)
        return table

    def to_html(self, path: str | os.PathLike[str], *, title: str = "Validation study") -> None:
        """Write the study's report: one HTML file that needs no network and runs no script.

        Parameters
        ----------
        path : path-like
            The file. It is written atomically, and replaces one that exists.
        title : str, default="Validation study"
            The heading.
        """
        from .report import write_study_report

        write_study_report(path, self, title)

    def _datasets(self) -> Iterator[tuple[str, np.ndarray]]:
        """Yield each data set's name and nights, and all nights if there are several sets."""
        names = self.frame["dataset"].unique()
        for name in names:
            yield name, (self.frame["dataset"] == name).to_numpy()
        if len(names) > 1:
            yield ALL, np.ones(len(self.frame), dtype=bool)

    def _measures(self, model: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        return paired_measures(self.y_true, self.predictions[model], self.n_stages)

    def __repr__(self) -> str:
        return (
            f"Comparison({list(self.predictions)}, {len(self.frame)} nights, "
            f"{self.frame['fold'].nunique()} folds, {self.n_stages} stages"
            f"{', simulated' * self.simulated})"
        )


def _overall(y_true: Any, y_pred: Any, n_stages: int, columns: list[str]) -> dict[str, Any]:
    report = agreement_report(y_true, y_pred, n_stages).rename(columns={"kappa": "pooled_kappa"})
    return {column: report.at["overall", column] for column in columns}
