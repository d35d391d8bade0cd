"""``sleepppg train``."""

import argparse

from .._models import save_model
from ._inputs import load_cohorts, make_models
from ._messages import check_outputs, say


def run(options: argparse.Namespace) -> int:
    """Fit one recipe on all nights, and save it."""
    check_outputs([options.out], options.overwrite)
    model = make_models([options.model], options)[options.model]
    for _, step in model.steps:
        params = step.get_params(deep=False)
        for name, value in [("n_jobs", options.jobs), ("verbose", 1)]:
            if name in params and not params[name]:
                step.set_params(**{name: value})
    nights = load_cohorts(options)
    say(f"fitting {options.model} on {len(nights.data)} nights")
    save_model(model.fit(nights.data, nights.target), options.out)
    say(f"wrote {options.out}")
    return 0
