"""The fitted models and the recipes that the arguments name."""

import argparse
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from sklearn.pipeline import Pipeline, make_pipeline

from .._core import split_pipeline
from .._models import PRETRAINED, load_model, load_pretrained
from ..pipelines import RECIPES, TRANSFERABLE, make_stager
from ._messages import Spellings, remedies_as, say
from ._values import WEIGHTS, literal

_DEFAULT_STAGES = 4


class Fitted(NamedTuple):
    """A fitted model, and what a report says of it."""

    pipeline: Pipeline
    about: str
    limits: str


def open_model(name: str, weights: Path | None, trusted: bool) -> Fitted:
    """Load published weights by their name, or a model file."""
    if name in WEIGHTS:
        if Path(name).is_file():
            warnings.warn(f"{name} means the weights. For the file, write ./{name}.", stacklevel=1)
        with remedies_as({"path": "--weights "}):
            model = load_pretrained(WEIGHTS[name], path=weights if name == "wav2sleep" else None)
        known = PRETRAINED[WEIGHTS[name]]
        return Fitted(model, known.about, f'Staged by the model "{name}". {known.limits}')
    path = Path(name)
    if not path.exists():
        cause = "is a recipe, not a fitted model" if name in RECIPES else "does not exist"
        raise ValueError(
            f"{name} {cause}. Pass {', '.join(WEIGHTS)}, or a file from `sleepppg train`."
        )
    with remedies_as(
        dict.fromkeys(["load_model(path, trusted=True)", "trusted=True"], "--trusted")
    ):
        steps, classifier = split_pipeline(load_model(path, trusted=trusted))
    if not hasattr(classifier, "classes_"):
        raise ValueError(f"{path} holds no fitted classifier. Fit the model before you save it.")
    limits = (
        f"The model {path.name} does not say what it was validated on. Trust it only for the "
        "sensors and people that you have tested it on."
    )
    return Fitted(make_pipeline(*steps, classifier), path.name, limits)


def check_weights(options: argparse.Namespace, names: Sequence[str | None]) -> None:
    """Refuse a ``--weights`` that none of the named models would use."""
    if options.weights is not None and "wav2sleep" not in [*names, init_from(options)]:
        raise ValueError(
            "--weights is wav2sleep's checkpoint, and nothing here uses it. Pass a model file of "
            "your own as --model."
        )


def init_from(options: argparse.Namespace) -> str | None:
    """Return what ``--set init_from=`` names."""
    settings = dict(setting.partition("=")[::2] for setting in getattr(options, "settings", []))
    return settings.get("init_from")


def make_recipes(recipes: dict[str, str], options: argparse.Namespace) -> dict[str, Pipeline]:
    """Build each model from its recipe, with the scheme, the seed and each ``--set``."""
    models = {name: _make_recipe(recipe, options) for name, recipe in recipes.items()}
    if not models and (options.settings or options.transferable):
        raise ValueError(
            "--set and --transferable are for recipes, and a fitted model is tested as it is. To "
            "fine-tune one, pass its recipe, as in --model hrv-ensemble --set init_from=pretrained."
        )
    for setting in options.settings:
        key, equals, text = setting.partition("=")
        steps = [model if "__" in key else model[-1] for model in models.values()]
        owners = [step for step in steps if key in step.get_params()]
        if not equals or not owners:
            known = sorted({name for step in steps for name in step.get_params()})
            raise ValueError(f"--set {setting} is not KEY=VALUE with one of {', '.join(known)}.")
        if key == "init_from" and text != "None":
            _start_from(text, models, options)
        else:
            for step in owners:
                step.set_params(**{key: literal(text)})
    return models


def _make_recipe(recipe: str, options: argparse.Namespace) -> Pipeline:
    transferable = options.transferable and recipe in TRANSFERABLE
    if options.transferable and not transferable:
        say(f"--transferable changes nothing for {recipe}. It is for {', '.join(TRANSFERABLE)}.")
    return make_stager(
        recipe,
        transferable=transferable,
        n_stages=options.stages or _DEFAULT_STAGES,
        random_state=options.seed,
    )


def _start_from(name: str, models: dict[str, Pipeline], options: argparse.Namespace) -> None:
    """Let the recipes that are of a fitted model's kind start from it."""
    source = open_model(name, options.weights, options.trusted).pipeline
    kind = type(source[-1])
    if not any(isinstance(model[-1], kind) for model in models.values()):
        raise ValueError(
            f"{name} is a fitted {kind.__name__}, so {', '.join(models)} cannot start from it. "
            "Pass the recipe that it was trained with as --model."
        )
    for recipe, model in models.items():
        if isinstance(model[-1], kind):
            model[-1].set_params(init_from=source)
            say(f"{recipe} starts from the weights of {name}.")
        else:
            say(f"{recipe} starts from scratch: it is of another kind than {name}.")


def parameter_flags(models: Iterable[Pipeline]) -> Spellings:
    """Return how the recipes' parameters are typed, for the remedies of their errors."""
    flags: dict[str, str] = {}
    for model in models:
        for step_name, step in model.steps[:-1]:
            flags |= {name: f"--set {step_name}__{name}=" for name in step.get_params()}
        flags |= {name: f"--set {name}=" for name in model[-1].get_params()}
    return flags | {"n_stages": "--stages ", "random_state": "--seed "}
