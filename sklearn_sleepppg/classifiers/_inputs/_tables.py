"""Feature tables for the classifiers that work on them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._core import Recording, naming, warn_user
from ...preprocessing import epochs_with_heartbeat, has_rate, night_features, own_features
from ._transfer import stage_margins
from ._weights import night_weight


def feature_layout(classifier: Any, nights: Sequence[Recording]) -> dict[str, Any]:
    """Return the ``features`` that a fit reads and their ``window``. Warn of what it leaves out."""
    first = nights[0]
    with naming(first, 0):
        found = night_features(first, classifier.features)
    chosen = classifier.features
    is_default = isinstance(chosen, str) and chosen == type(classifier).features
    if found.origin != "computed" and not is_default:
        warn_user(
            f"features={chosen!r} has no effect, since the nights bring a 'features' channel. "
            "Choose the families in HRVFeatures, or take that step out."
        )
    if found.origin == "user" and has_rate(first):
        warn_user(
            f"The nights' own 'features' channel, with {found.names[:5]}, takes the place of the "
            "heart rate features. To use both, add columns with Recording.with_features."
        )
    if unused := [name for name in own_names(nights) if name not in found.names]:
        warn_user(
            f"The features {unused[:5]} are left out, since the first night lacks them. Give them "
            "to every night, with NaN where they are unknown."
        )
    return {"features": list(found.names), "window": found.window}


def own_names(nights: Sequence[Recording]) -> list[str]:
    """Name the user's own features that any of the nights has."""
    return list(dict.fromkeys(name for night in nights for name in own_features(night)))


def night_table(night: Recording, families: Any, layout: Mapping[str, Any]) -> np.ndarray:
    """Return the columns of a `feature_layout`, computing `families` if the night has none."""
    found = night_features(night, families)
    if missing := [name for name in layout["features"] if name not in found.names]:
        raise ValueError(
            f"It lacks the features {missing[:5]}, which the other nights or the fitted model "
            "have. Give all nights the same HRVFeatures, and the same columns of your own."
        )
    window = layout.get("window")
    if window and found.window and found.window != window:
        warn_user(
            f"The model's features are over windows of {window:g} s, but a night's are over "
            f"{found.window:g} s. Put HRVFeatures(window={window:g}) before the classifier."
        )
    return found.values[:, [found.names.index(name) for name in layout["features"]]]


def check_feature_count(names: Sequence[str], n_inputs: int) -> None:
    """Raise unless a stored network takes as many features as it names."""
    if len(names) != n_inputs:
        raise ValueError(f"It names {len(names)} features, but its network takes {n_inputs}.")


def own_table(night: Recording, names: Sequence[str]) -> np.ndarray:
    """Return the user's own features, of shape (n_epochs, n_names); NaN for one that it lacks."""
    columns, table = own_features(night), np.full((night.n_epochs, len(names)), np.nan, np.float32)
    for index, name in enumerate(names):
        if name in columns:
            table[:, index] = columns[name]
        else:
            warn_user(
                f"A night lacks the feature {name!r}, which is taken as unknown. Add it with "
                "Recording.with_features; NaN silences this warning."
            )
    return table


def centres_and_gains(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each column's median, and one over its mean distance from that; 0 if it never varies."""
    centres, gains = np.zeros((2, sample.shape[1]))
    for index, column in enumerate(sample.T):
        known = column[np.isfinite(column)].astype(float)
        if len(known):
            centres[index] = np.median(known)
            spread = np.abs(known - centres[index]).mean()
            if spread > 1e-6 * abs(centres[index]):
                gains[index] = 1 / spread
    return centres, gains


def sample_rows(nights: Any) -> np.ndarray:
    """Stack up to 256 evenly spread rows of each night."""
    return np.vstack([np.array(rows[:: len(rows) // 256 + 1]) for rows in nights])


def epochs_with_signal(night: Recording, table: np.ndarray) -> np.ndarray:
    """Say which epochs have a heartbeat, or any feature if the night holds features alone."""
    return epochs_with_heartbeat(night) if has_rate(night) else np.isfinite(table).any(axis=1)


def training_rows(
    classifier: Any,
    nights: Sequence[Recording],
    codes: Sequence[np.ndarray],
    layout: Mapping[str, Any],
    seed: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Stack the epochs that are scored and have signal, their codes, and their weights.

    The classifier's `TransferOptions` add varied copies, and weigh each cohort's stages to the
    expected shares.
    """
    cohorts = [str(night.meta.get("dataset")) for night in nights]
    labelled = zip(cohorts, codes, strict=True)
    margins = stage_margins(labelled, classifier.stage_shares, classifier.n_stages)
    rng = np.random.default_rng([seed, 4])
    rows, targets, weights = [], [], []
    for index, (night, night_codes) in enumerate(zip(nights, codes, strict=True)):
        margin = margins.get(cohorts[index], np.zeros(classifier.n_stages))
        labels = np.append(classifier.classes_, "UNS")[night_codes]
        with naming(night, index):
            itself = (classifier._as_seen(night), np.arange(night.n_epochs))
            copies = classifier._varied_copies(night, labels, len(nights), rng)
            for variant, epochs in [itself, *copies]:
                table = night_table(variant, classifier.features, layout)
                usable = (night_codes[epochs] >= 0) & epochs_with_signal(variant, table)
                rows.append(table[usable])
                targets.append(night_codes[epochs][usable])
                weights.append(night_weight(night) * np.exp(-margin, dtype=float)[targets[-1]])
    found = np.unique(np.concatenate(targets))
    if len(found) < 2:
        raise ValueError(
            f"The epochs that have both a signal and a label hold {len(found)} of the stages. "
            "Pass nights with a pulse and at least two stages."
        )
    return np.concatenate(rows), np.concatenate(targets), np.concatenate(weights)
