"""The report of a validation study."""

import os
from collections.abc import Callable
from typing import Any

import pandas as pd

from ... import plotting, stats
from ...metrics import agreement_report, percent_staged
from ...plotting import label_of
from ...signal import EPOCH
from .._results import Results
from . import _html as html
from . import _study_figures as figures
from ._html import Html, number
from ._study_limits import limits

_TRAITS = ("age", "sex", "ahi", "bmi", "ethnicity", "diagnosis")
_ORIGINS = {
    "folds": "are out of fold",
    "fitted": "come from a fitted model, tested as it is",
    "own nights": "come from one fit on a separate training set",
    "given": "were given, and nothing was trained",
}
_HEADINGS = {
    "accuracy": "Accuracy",
    "coverage": "Coverage",
    "dataset": "Data set",
    "f1": "F1",
    "fit_seconds": "Fit (s)",
    "fold": "Fold",
    "id": "Night",
    "kappa": "κ",
    "kept_accuracy": "Accuracy on kept",
    "kept_kappa": "κ on kept",
    "loa_high": "Upper limit",
    "loa_low": "Lower limit",
    "macro_f1": "Macro F1",
    "mae": "MAE",
    "median_kappa": "Median κ",
    "model": "Model",
    "model_a": "Model A",
    "model_b": "Model B",
    "n": "Nights",
    "n_missing": "Missing",
    "n_nights": "Nights",
    "n_people": "People",
    "n_undefined": "Without κ",
    "p_adjusted": "p, Bonferroni",
    "p_value": "p",
    "pooled_kappa": "Pooled κ",
    "ppv": "PPV",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "term": "Term",
    "weighted_f1": "Weighted F1",
}


def write_study_report(path: str | os.PathLike[str], study: Results, title: str) -> None:
    """Write a comparison's self-contained HTML report, atomically."""
    frame, summary = study.frame, study.summary()
    traits = [name for name in _TRAITS if name in frame and frame[name].notna().any()]
    hours = sum((night != "UNS").sum() for night in study.y_true) * EPOCH / 3600
    facts = [f"{len(frame):,} nights", f"{hours:,.0f} scored hours", f"{study.n_stages} stages"]
    if _has_folds(study):
        facts.insert(2, f"{study.n_folds} folds")
    with html.report_style():
        parts = [
            html.note_list(study.notes, "alerts"),
            html.note_list(limits(frame), "alerts limits"),
            _headline(study, summary),
            _agreement(study, summary),
            _coverage(study, summary),
            _tests(study),
            _stages(study),
            _measures(study, summary),
            _subgroups(study, traits),
            _examples(study),
            _cohort(study, traits),
            _method(study),
        ]
    heading = f"{title} (simulated data)" if study.simulated else title
    html.write_page(path, heading, " · ".join(facts), *parts)


def _headline(study: Results, summary: pd.DataFrame) -> Html:
    kind = "median κ on simulated data" if study.simulated else "median κ"
    return html.cards(
        (name, number(row["median_kappa"], 2), _small_print(kind, row))
        for name, row in _all_nights(summary).iterrows()
    )


def _all_nights(summary: pd.DataFrame) -> pd.DataFrame:
    """Pick each model's row for all data sets together, which is its last."""
    return summary.groupby("model").tail(1).droplevel("dataset")


def _small_print(kind: str, row: pd.Series) -> str:
    parts = [kind]
    if pd.notna(row["median_low"]):
        parts.append(f"95 % CI {number(row['median_low'], 2)} to {number(row['median_high'], 2)}")
    if row["coverage"] < 1:
        parts.append(f"coverage {_percent(row['coverage'])}")
    return ", ".join(parts)


def _percent(coverage: float) -> str:
    return percent_staged(coverage).replace(" ", "\N{NO-BREAK SPACE}")


def _agreement(study: Results, summary: pd.DataFrame) -> Html:
    intervals = summary[["accuracy", "coverage", "n_nights", "n_undefined"]]
    for place, kind in enumerate(["median", "pooled"]):
        cells = _ranges(summary, f"{kind}_kappa", f"{kind}_low", f"{kind}_high")
        intervals.insert(place, f"{kind.title()} κ [95 % CI]", cells)
    coarser = (
        html.folded(f"In {n} stages", _table(study.agreement_table(n), 2))
        for n in range(study.n_stages - 1, 1, -1)
    )
    return html.section(
        "Agreement with the reference",
        f"{_origins(study)} Cohen's kappa (κ) is given as the median over nights and pooled over "
        "epochs. A scored epoch that was not staged counts as wrong, and a night whose reference "
        "has one stage has no κ. With few people, the intervals are too narrow.",
        _table(study.agreement_table(), 2),
        figures.panels({"": plotting.KappaDisplay(study.night_table())}, 1, 3.3, "Kappa per night"),
        html.folded("Intervals from resampling people", _table(intervals), open_=True),
        *coarser,
    )


def _origins(study: Results) -> str:
    """Say how the hypnograms came about."""
    models: dict[str, list[str]] = {}
    for name, origin in study._origins.items():
        models.setdefault(_ORIGINS[origin], []).append(name)
    if len(models) == 1:
        return f"All predictions {next(iter(models))}."
    return " ".join(
        f"The predictions of {', '.join(names)} {how}." for how, names in models.items()
    )


def _has_folds(study: Results) -> bool:
    return "folds" in study._origins.values()


def _coverage(study: Results, summary: pd.DataFrame) -> Html:
    parts = []
    if (summary["coverage"] < 1).any():
        parts.append(_table(study.coverage_table().rename(columns={"kappa": "κ on all"})))
    if any(study.classes.values()):
        parts.append(html.tag("h3", "The likeliest stage, without the least certain epochs"))
        parts.append(figures.coverage(study))
    if not parts:
        return Html()
    return html.section(
        "Coverage",
        "Coverage is the share of scored epochs that were staged. Leaving hard epochs out raises κ "
        "on those that are kept. On all epochs, one that is left out counts as wrong, yet costs "
        "less κ than a wrong stage. So compare models at the same coverage.",
        *parts,
    )


def _tests(study: Results) -> Html:
    tests = study.pairwise_tests()
    if tests.empty:
        return Html()
    shown = tests[["p_value", "p_adjusted", "n_people", "n_missing"]]
    shown.insert(0, "κ of A \N{MINUS SIGN} B [95 % CI]", _ranges(tests, "difference"))
    return html.section(
        "Differences between models",
        "Wilcoxon's signed-rank test on κ per person, with the Hodges-Lehmann estimate of the "
        "difference. Fewer than six people give no finite interval.",
        _table(shown),
    )


def _stages(study: Results) -> Html:
    kept = ["kappa", "sensitivity", "specificity", "ppv", "f1", "coverage"]
    reports = {
        name: agreement_report(study.y_true, predicted, study.n_stages).drop("overall")[kept]
        for name, predicted in study.predictions.items()
    }
    return html.section(
        "Stage by stage",
        "All scored epochs together. Percentages are shares of the reference stage.",
        figures.confusion(study),
        html.folded(
            "Each stage against the rest", _table(pd.concat(reports, names=["model", "Stage"]))
        ),
        *(
            html.folded(f"{dataset} alone", figures.confusion(study, dataset))
            for dataset in study.frame["dataset"].unique()
            if study.frame["dataset"].nunique() > 1
        ),
    )


def _measures(study: Results, summary: pd.DataFrame) -> Html:
    def details(name: str) -> list[Html]:
        true, pred = study._measures(name)
        found = stats.measure_agreement(true, pred, groups=study.frame["subject"])
        table = found[["n", "n_missing", "mae", "loa_low", "loa_high"]]
        table.insert(3, "Bias [95 % CI]", _ranges(found, "bias", "bias_low", "bias_high", 1))
        return [
            figures.measures(true, pred, study.frame["dataset"]),
            _table(table.rename(label_of).rename_axis("Measure"), 1),
        ]

    errors = study.measure_table().rename(columns=label_of)
    coverage = _all_nights(summary)["coverage"]
    if (coverage < 1).any():
        errors["coverage"] = coverage.map(_percent)
    return html.section(
        "Sleep measures",
        "The mean absolute error (MAE) over nights, within the epochs that the reference scored. "
        "An epoch that was not staged is neither sleep nor wake, so it shortens the sleep time. "
        "The Bland-Altman plots show the bias, and the limits of agreement at ±1.96 SD.",
        _table(errors, 1),
        *_per_model(study, details),
    )


def _subgroups(study: Results, traits: list[str]) -> Html:
    heading = "Who is staged less well"
    if not traits:
        return html.section(heading, f"The nights' metadata have none of: {', '.join(_TRAITS)}.")

    def details(name: str) -> list[Html]:
        nights = study.night_table(name)
        groups = pd.concat(
            {label_of(trait): stats.subgroup_table(nights, trait) for trait in traits},
            names=["Trait", "Subgroup"],
        )
        kept = groups[["n", "summary", "p_value", "p_adjusted", "note"]]
        displays = {label_of(trait): plotting.SubgroupDisplay(nights, trait) for trait in traits}
        return [
            figures.panels(displays, 2, 2.6, "Kappa per night, by subgroup"),
            _table(kept.rename(columns={"summary": "κ", "note": ""})),
            html.tag("h3", "Mixed-effects model, with standardised coefficients"),
            *_regression(stats.mixed_effects, nights),
            html.tag("h3", "Beta regression, per unit of each term"),
            *_regression(stats.beta_regression, nights),
        ]

    return html.section(
        heading,
        "κ reads mean (SD) where the Shapiro-Wilk test allows, and median {Q1, Q3} otherwise. Each "
        "subgroup is tested against the rest (Mann-Whitney), corrected within its trait. These "
        "tests pool the data sets; the mixed-effects model allows for them.",
        *_per_model(study, details),
    )


def _regression(fit: Callable[[pd.DataFrame], Any], nights: pd.DataFrame) -> list[Html]:
    try:
        result = fit(nights)
    except ValueError as error:
        return [html.note_list([f"Not fitted. {error}"])]
    table = result.table.drop("intercept")
    shown = table[["p_value", "p_adjusted"]]
    shown.insert(0, "Coefficient [95 % CI]", _ranges(table, "coefficient", digits=4))
    return [_table(shown), html.note_list(result._remarks())]


def _examples(study: Results) -> Html:
    return html.section(
        "Three nights",
        "Each model's best, median and worst night by κ.",
        *_per_model(study, lambda name: [figures.hypnograms(study, name)]),
    )


def _cohort(study: Results, traits: list[str]) -> Html:
    rows = {}
    for dataset, inside in study._datasets().items():
        nights = study.frame[inside]
        people = len(set(stats.person_codes(nights["subject"], len(nights))))
        described = stats.describe(nights[traits])
        rows[dataset] = {"n": len(nights), "n_people": people} | {
            label_of(trait): row["summary"] for trait, row in described.iterrows() if row["n"]
        }
    # Without the other columns, since a user's "model" and "night" would read as a night_table's.
    metadata = study.frame[["dataset", *traits]]
    displays = {label_of(trait): plotting.DemographicsDisplay(metadata, trait) for trait in traits}
    return html.section(
        "The tested nights",
        "Numbers read mean (SD) or median {Q1, Q3}. In the figures, n counts the nights for which "
        "the trait is known.",
        _table(pd.DataFrame.from_dict(rows, orient="index").rename_axis("dataset")),
        figures.panels(displays, 2, 2.6, "The people of each data set") if traits else Html(),
    )


def _method(study: Results) -> Html:
    nights = study.frame[["dataset", "id", "fold"] if _has_folds(study) else ["dataset", "id"]]
    for name in study.predictions:
        scores = study.night_table(name).set_axis(nights.index)
        nights = nights.assign(**{f"κ, {name}": scores["kappa"]})
        if (scores["coverage"] < 1).any():
            nights = nights.assign(**{f"Coverage, {name}": scores["coverage"]})
    parts = [html.definitions(study._setup)]
    if study.histories:
        curves = {k: plotting.TrainingCurveDisplay(logs) for k, logs in study.histories.items()}
        parts.append(figures.panels(curves, 2, 2.8, "Training curves"))
    if _has_folds(study):
        parts.append(html.folded("Each fold", _table(study.fold_table())))
    if study.signal_warnings:
        parts.append(html.folded("Warnings about the signals", html.note_list(study._doubts())))
    return html.section(
        "How the study was run",
        "Parameters that are not shown have their default values."
        if study._setup
        else _origins(study),
        *parts,
        html.folded("Each night", _table(nights.set_index(["dataset", "id"]))),
    )


def _per_model(study: Results, details: Callable[[str], list[Html]]) -> list[Html]:
    return [
        html.folded(name, *details(name), open_=index == 0)
        for index, name in enumerate(study.predictions)
    ]


def _ranges(
    table: pd.DataFrame, value: str, low: str = "low", high: str = "high", digits: int = 3
) -> list[str]:
    cells = table[[value, low, high]].map(number, digits=digits)
    return [f"{middle} [{lowest}, {highest}]" for middle, lowest, highest in cells.to_numpy()]


def _table(table: pd.DataFrame, digits: int = 3) -> Html:
    tests = {
        name: ["< 0.001" if p < 0.001 else number(p) for p in table[name]]
        for name in ("p_value", "p_adjusted")
        if name in table and table.columns.nlevels == 1
    }
    shown = table.assign(**tests).rename(columns=_HEADINGS, level=table.columns.nlevels - 1)
    return html.table(shown.rename_axis([_HEADINGS.get(n, n) for n in table.index.names]), digits)
