"""Record a tiny model of each classifier that the current format's folder still lacks.

Each gets a model file and, beside it, its answers. Files that exist are never written again.

Usage: python -m tests.saved_models.record
"""

import json
from pathlib import Path

from sklearn_sleepppg import save_model
from sklearn_sleepppg._core._archive import FORMAT_VERSION
from tests import tiny
from tests.saved_models.night import fixed_night

SAVED = Path(__file__).parent
#: A ModuleClassifier holds a user's code, which no model file can.
STORABLE = sorted(set(tiny.CLASSIFIERS) - {"ModuleClassifier"})


def record(folder):
    folder.mkdir(exist_ok=True)
    for name in STORABLE:
        path = folder / f"{name}.sleepppg"
        if path.exists():
            continue
        model = tiny.pipeline(name).fit(*tiny.raw_nights())
        answers = model.predict_proba([fixed_night()])[0].round(5).tolist()
        save_model(model, path)
        path.with_suffix(".json").write_text(json.dumps(answers) + "\n")


def recorded_answers(path):
    """Return the probabilities that a model file gave for the fixed night when it was written."""
    if path.with_suffix(".json").exists():
        return json.loads(path.with_suffix(".json").read_text())
    return json.loads((path.parent / "expected.json").read_text())[path.stem]  # Format 1


if __name__ == "__main__":
    record(SAVED / f"v{FORMAT_VERSION}")
