"""``sleepppg train``."""

import argparse
from typing import Any

from .._models import save_model
from ..datasets import concat
from ._inputs import load_cohorts
from ._messages import check_outputs, remedies_as, say
from ._stagers import check_weights, make_recipes, parameter_flags


def run(options: argparse.Namespace) -> int:
    """Fit one recipe on all nights, and save it."""
    check_weights(options, [])
    check_outputs([options.out], options.overwrite)
    (model,) = make_recipes({options.model: options.model}, options).values()
    for _, step in model.steps:
        params = step.get_params(deep=False)
        for name, value in [("n_jobs", options.jobs), ("verbose", 1)]:
            if name in params and not params[name]:
                step.set_params(**{name: value})
    nights: Any = concat(load_cohorts(options))
    say(f"fitting {options.model} on {len(nights.data)} nights")
    with remedies_as(parameter_flags([model])):
        model.fit(nights.data, nights.target)
    save_model(model, options.out)
    say(f"wrote {options.out}")
    return 0
