"""The outcome of a validation study, and its tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import combinations
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .. import stats
from .._core import check_choice, warn_user
from ..metrics import (
    LOW_COVERAGE,
    count_epochs,
    kappa,
    kept_scores,
    overall_scores,
    percent_staged,
    ratio,
    shared_scheme,
    some_of,
)

#: The label of all data sets together.
ALL = "(all)"
_SIMULATED = (
    "{} of {} tested nights are simulated. Scores on them show that the code learns; they say "
    "nothing about accuracy on people."
)


#: How a model's hypnograms came about: by cross-validation, from a fitted model as it is, from a
#: fit on a training set of its own, or from the caller.
Origin: TypeAlias = Literal["folds", "fitted", "own nights", "given"]


class Answers(NamedTuple):
    """What one model said about the tested nights, in their order."""

    origin: Origin
    predictions: np.ndarray
    probabilities: np.ndarray | None = None
    classes: tuple[str, ...] = ()
    histories: Sequence[pd.DataFrame] = ()
    seconds: Sequence[float] = ()  # of the fit behind each fold
    from_ecg: Any = False  # per night: the ECG stood in for the PPG
    doubts: Sequence[str] = ()  # the texts of its SignalWarnings


class Results:
    """The tables of a study. `Comparison` adds the report, and documents the attributes."""

    def __init__(
        self,
        frame: pd.DataFrame,
        y_true: np.ndarray,
        answers: Mapping[str, Answers],
        *,
        n_folds: int = 0,
        setup: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self.frame, self.y_true, self.n_folds = frame, y_true, n_folds
        models = answers.items()
        self.predictions = {name: model.predictions for name, model in models}
        self.probabilities = {
            name: model.probabilities for name, model in models if model.probabilities is not None
        }
        self.classes = {name: answers[name].classes for name in self.probabilities}
        self.histories = {name: list(model.histories) for name, model in models if model.histories}
        self.signal_warnings = {name: tuple(model.doubts) for name, model in models if model.doubts}
        self._origins = {name: model.origin for name, model in models}
        self._seconds = {name: list(model.seconds) for name, model in models}
        self._from_ecg = {name: model.from_ecg for name, model in models if np.any(model.from_ecg)}
        self._setup = dict(setup or {})

        schemes = [[np.array(model.classes)] * len(frame) for _, model in models if model.classes]
        self.n_stages, coarse = shared_scheme(
            list(y_true),
            *map(list, self.predictions.values()),
            *schemes,
            names=frame["id"].tolist(),
        )
        if coarse:
            warn_user(coarse)
        n_simulated = frame["simulated"].isin([True]).sum() if "simulated" in frame else 0
        self.simulated = bool(n_simulated)
        simulated = _SIMULATED.format(n_simulated, len(frame)) if self.simulated else None
        found = [simulated, coarse, *self._signal_notes(), *self._coverage_notes(), *notes]
        self.notes = tuple(dict.fromkeys(note for note in found if note))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Fill in what the pickle of a study that could only cross-validate lacks."""
        if "n_folds" not in state:
            self.n_folds = state["frame"]["fold"].nunique()
            self._origins = dict.fromkeys(state["predictions"], "folds")
            self.signal_warnings, self._from_ecg = {}, {}
        vars(self).update(state)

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
        by_model = self._counts_by_model(n_stages)
        rows = {}
        for dataset, inside in self._datasets().items():
            for name in by_model:
                counts, row = by_model[name][inside], {}
                for average in ("median", "pooled"):
                    found = stats.resample_kappa(counts, average, self.frame["subject"][inside])
                    row[f"{average}_kappa"] = found.estimate
                    row |= {f"{average}_low": found.low, f"{average}_high": found.high}
                kept = ["accuracy", "coverage", "n_nights", "n_undefined"]
                rows[dataset, name] = row | _scores(counts, kept)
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
            ``accuracy`` (0 to 1) over epochs. ``(all)`` joins several data sets. If any model
            staged less than 95 % of a data set's scored epochs, ``coverage`` follows.
        """
        kept = ["median_kappa", "pooled_kappa", "accuracy"]
        if (self.coverage_table()["coverage"] < LOW_COVERAGE).any():
            kept.append("coverage")
        counts = self._counts_by_model(n_stages)
        parts = {
            dataset: pd.DataFrame({name: _scores(counts[name][inside], kept) for name in counts}).T
            for dataset, inside in self._datasets().items()
        }
        return pd.concat(parts, axis=1, names=["dataset", None]).rename_axis("model")

    def coverage_table(self, n_stages: int | None = None) -> pd.DataFrame:
        """Score the epochs that each model staged, beside their share of the scored ones.

        Parameters
        ----------
        n_stages : {2, 3, 4, 5}, optional
            The scheme to score in.

        Returns
        -------
        DataFrame with one row per data set and model
            The fields of `metrics.kept_agreement`. ``(all)`` joins several data sets.
        """
        counts = self._counts_by_model(n_stages)
        rows = {
            (dataset, name): kept_scores(counts[name][inside].sum(axis=0))
            for dataset, inside in self._datasets().items()
            for name in counts
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["dataset", "model"])

    def measure_table(self, statistic: str = "mae") -> pd.DataFrame:
        """Tabulate the error of the sleep measures, like Table III of Attia et al. (2024).

        Both hypnograms are measured over the epochs that the reference scored. An epoch that a
        model did not stage is neither sleep nor wake, so read this beside `coverage_table`.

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
            ``n_nights``, ``fit_seconds`` (without the steps that learn nothing) and ``coverage``.
        """
        if "fold" not in self.frame:
            raise ValueError("This study has no folds. summary() scores its data sets.")
        kept = ["accuracy", "pooled_kappa", "median_kappa", "weighted_f1", "macro_f1", "n_nights"]
        rows = {}
        for name in self.predictions:
            counts = self._counts(name, n_stages)
            seconds = dict(enumerate(self._seconds[name]))
            for fold, places in self.frame.groupby("fold").indices.items():
                scores = _scores(counts[places], kept)
                scores["fit_seconds"] = seconds.get(fold, np.nan)
                rows[name, fold] = scores | _scores(counts[places], ["coverage"])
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
            ``accuracy`` and ``coverage`` from 0 to 1; and ``n_scored`` epochs. If the ECG
            stood in for the PPG in any night, ``from_ecg`` says in which.
        """
        check_choice("model", model, [*self.predictions, None])
        tables = []
        for name in self.predictions if model is None else [model]:
            counts = self._counts(name, n_stages)
            scored = counts.sum(axis=(1, 2))
            lead = pd.DataFrame({"model": name, "night": self.frame.index}, index=self.frame.index)
            table = lead.join(self.frame.drop(columns=list(lead), errors="ignore")).assign(
                kappa=kappa(counts),
                accuracy=ratio(np.trace(counts, axis1=1, axis2=2), scored),
                coverage=ratio(counts[..., :-1].sum(axis=(1, 2)), scored),
                n_scored=scored,
            )
            if self._from_ecg:
                table["from_ecg"] = self._from_ecg.get(name, False)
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
        kappas = {name: kappa(self._counts(name, n_stages)) for name in self.predictions}
        keys = ["dataset", "model_a", "model_b"]
        rows = []
        for dataset, inside in self._datasets().items():
            people = self.frame["subject"][inside]
            for a, b in combinations(kappas, 2):
                pair = kappas[a][inside], kappas[b][inside]
                if margin is None:
                    test = stats.wilcoxon_test(*pair, groups=people)
                else:
                    test = stats.equivalence_test(*pair, margin, groups=people)
                rows.append({"dataset": dataset, "model_a": a, "model_b": b, **asdict(test)})
        table = pd.DataFrame(rows, columns=None if rows else [*keys, "p_value"]).set_index(keys)
        adjusted = (table["p_value"] * table["p_value"].count()).clip(upper=1)
        table.insert(table.columns.get_loc("p_value") + 1, "p_adjusted", adjusted)
        return table

    def _signal_notes(self) -> Iterator[str]:
        for name, from_ecg in self._from_ecg.items():
            nights = self.frame["id"][from_ecg].tolist()
            yield (
                f"For model {name!r}, the ECG stood in for the PPG in {len(nights)} of "
                f"{len(self.frame)} nights ({some_of(nights)}), so its scores are not those of "
                "the PPG alone. night_table() marks them. To test the PPG, leave the ECG out with "
                "night.replace(ecg=None)."
            )
        doubts = self._doubts()
        if len(doubts) == 1:
            yield f"A signal gave a warning, and its night is in the scores. {doubts[0]}"
        elif doubts:
            yield (
                f"The signals gave {len(doubts)} warnings, and their nights are in the scores. "
                f"signal_warnings and the report list them all. The first: {doubts[0]}"
            )

    def _coverage_notes(self) -> Iterator[str]:
        coverage = self.coverage_table()["coverage"]
        for name in self.predictions:
            shares = coverage.xs(name, level="model")
            overall = shares.iloc[-1]
            if overall < LOW_COVERAGE:
                staged = f"{percent_staged(overall)} of the scored epochs"
            elif shares.min() < LOW_COVERAGE:
                staged = f"{percent_staged(shares.min())} of the scored epochs of {shares.idxmin()}"
            else:
                continue
            yield (
                f"Model {name!r} staged only {staged}. The others count as wrong, and are missing "
                "from its sleep measures. Compare models at the same coverage."
            )

    def _doubts(self) -> list[str]:
        return list(
            dict.fromkeys(text for texts in self.signal_warnings.values() for text in texts)
        )

    def _datasets(self) -> dict[str, np.ndarray]:
        """Say which nights are in each data set. If there are several sets, `ALL` comes last."""
        datasets = self.frame["dataset"].to_numpy()
        members = {name: datasets == name for name in pd.unique(datasets)}
        if len(members) > 1:
            members[ALL] = np.ones(len(datasets), dtype=bool)
        return members

    def _counts(self, model: str, n_stages: int | None) -> np.ndarray:
        return count_epochs(self.y_true, self.predictions[model], n_stages or self.n_stages)[0]

    def _counts_by_model(self, n_stages: int | None) -> dict[str, np.ndarray]:
        return {name: self._counts(name, n_stages) for name in self.predictions}

    def _measures(self, model: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        return stats.paired_measures(self.y_true, self.predictions[model], self.n_stages)

    def __repr__(self) -> str:
        facts = [str(list(self.predictions)), f"{len(self.frame)} nights"]
        if self.n_folds:
            facts.append(f"{self.n_folds} folds")
        facts.append(f"{self.n_stages} stages")
        if self.simulated:
            facts.append("simulated")
        return f"Comparison({', '.join(facts)})"


def _scores(counts: np.ndarray, columns: list[str]) -> dict[str, Any]:
    scores = overall_scores(counts)
    scores["pooled_kappa"] = scores["kappa"]
    return {column: scores[column] for column in columns}
