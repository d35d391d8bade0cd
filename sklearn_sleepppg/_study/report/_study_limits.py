"""What a study's nights cannot show."""

import pandas as pd

from ...metrics import some_of
from ...stats import is_numeric, name_codes

_RANGES = {
    "age": "people younger than {low:.0f} or older than {high:.0f}",
    "ahi": "an AHI above {high:.0f} events/h",
    "bmi": "a BMI above {high:.0f}",
}
_TRAITS = {"age": "age", "sex": "sex", "ahi": "AHI", "bmi": "BMI", "ethnicity": "ethnicity"}


def limits(frame: pd.DataFrame) -> list[str]:
    """Say whom and what the tested nights leave out, as far as their metadata tell."""
    real = frame[~frame["simulated"].isin([True])] if "simulated" in frame else frame
    if real.empty:
        return ["Not validated here on any real person or sensor."]
    known = {
        name: real[name].dropna() for name in _TRAITS if name in real and real[name].notna().any()
    }
    datasets = [name for name in real["dataset"].unique() if name != "unnamed"]
    outside = [f"sensors and settings other than those of {some_of(datasets) or 'these nights'}"]
    for name, values in known.items():
        if name in _RANGES and is_numeric(values):
            outside.append(_RANGES[name].format(low=values.min(), high=values.max()))
        elif values.nunique() == 1:
            outside.append(f"any {_TRAITS[name]} other than {values.iloc[0]}")
    found = [f"Not validated here on: {'; '.join(outside)}."]
    if unknown := [label for name, label in _TRAITS.items() if name not in known]:
        found.append(f"Not known of the tested people: {', '.join(unknown)}.")
    if n_nameless := (name_codes(real["subject"]) < 0).sum():
        found.append(
            f"{n_nameless} of {len(real)} nights name no subject, so each counts as another "
            "person. If people gave several nights, the intervals and tests are too sure."
        )
    return found
