"""Record a tiny model of each classifier that the current format's folder still lacks.

Usage: python -m tests.saved_models.record
"""

import json
from pathlib import Path

from sklearn_sleepppg import save_model
from sklearn_sleepppg._core._archive import FORMAT_VERSION
from tests import tiny
from tests.saved_models.night import fixed_night

if __name__ == "__main__":
    answers = Path(__file__).parent / f"v{FORMAT_VERSION}/expected.json"
    expected = json.loads(answers.read_text()) if answers.exists() else {}
    for name in sorted(tiny.CLASSIFIERS.keys() - expected.keys()):
        model = tiny.pipeline(name).fit(*tiny.raw_nights())
        save_model(model, answers.with_name(f"{name}.sleepppg"))
        expected[name] = model.predict_proba([fixed_night()])[0].round(5).tolist()
    answers.write_text(json.dumps(expected) + "\n")
