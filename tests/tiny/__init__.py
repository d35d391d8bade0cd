"""A tiny, quick setting of every estimator, and the nights to run it on.

Each estimator has one file here, which is found by itself. It holds:

- ``make()``, which returns the tiny estimator;
- ``CHANGES``, another value for each parameter that `_shared.CHANGES` lacks or that needs its own;
- optionally ``EXEMPT``, the parameters that cannot change a result, each with the reason;
- optionally ``RAW = True``, for a classifier of waveforms;
- optionally ``nights()``, the `X` and `y` on which the changes show.
"""

import pkgutil
from importlib import import_module

from sklearn.base import is_classifier
from sklearn.pipeline import make_pipeline

import sklearn_sleepppg as sp
from tests.tiny._shared import QUICK as QUICK
from tests.tiny._shared import raw_nights as raw_nights
from tests.tiny._shared import ready_nights as ready_nights

_names = [found.name for found in pkgutil.iter_modules(__path__) if found.name != "_shared"]
_files = [import_module(f"{__name__}.{name}") for name in _names]
FILES = {type(file.make()).__name__: file for file in _files}
CLASSIFIERS = {name: file.make for name, file in FILES.items() if is_classifier(file.make())}
TRANSFORMERS = {name: file.make for name, file in FILES.items() if name not in CLASSIFIERS}
RAW = tuple(name for name, file in FILES.items() if getattr(file, "RAW", False))


def pipeline(name):
    """The steps that take a night of raw signals to the named classifier."""
    if name in RAW:
        return make_pipeline(sp.PPGFilter(), TRANSFORMERS["Resampler"](), CLASSIFIERS[name]())
    return make_pipeline(sp.IBIExtractor(), sp.ActivityCounter(), CLASSIFIERS[name]())
