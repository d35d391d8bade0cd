"""Store what users store, with the answers that each gives. A released version runs this.

Usage, from that version's checkout: python store.py FOLDER
"""

import inspect
import os
import pickle
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd

import sklearn_sleepppg as sp
from sklearn_sleepppg import datasets, io, model_selection, stats


def samples(night):
    """All that a Recording holds, in plain values."""
    signals = {name: (night[name].values, night[name].times) for name in night.channels}
    return {"signals": signals, "meta": dict(night.meta), "n_epochs": night.n_epochs}


def signatures(module=sp):
    """Each public function's, class's and method's parameters: name, kind and default."""
    found = {}
    for name in module.__all__:
        item = getattr(module, name)
        if isinstance(item, ModuleType):
            found |= signatures(item)
            continue
        members = {"": item}
        if inspect.isclass(item):
            members |= {f".{key}": getattr(item, key) for key in dir(item) if key[0] != "_"}
        for suffix, member in members.items():
            found[f"{module.__name__}.{name}{suffix}"] = parameters(member)
    return found


def parameters(function):
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # A property, or a built-in.
        return []
    return [(item.name, item.kind.name, without_address(item.default)) for item in listed]


def without_address(value):
    return repr(value).partition(" at 0x")[0]


def flags():
    from sklearn_sleepppg.cli._parser import make_parser

    (commands,) = make_parser()._subparsers._group_actions
    return {name: set(command._option_string_actions) for name, command in commands.choices.items()}


def recordings(folder):
    """Nights in memory, and nights that each kind of reader leaves on disk."""
    import wfdb

    from tests.datasets import folders
    from tests.io.recordings import pulse, write_edf, write_empatica

    edf = write_edf(folder / "night.edf", [("Pleth", 32), ("ECG", 128)])
    wave = pulse(60, 32)
    pd.DataFrame({"time": np.arange(len(wave)) / 32, "ppg": wave}).to_csv(folder / "night.csv")
    np.save(folder / "night.npy", wave)
    wfdb.wrsamp("night", 32, ["mV"], ["PLETH"], wave[:, None], fmt=["16"], write_dir=str(folder))
    lazy = io.read_recording(edf, lazy=True)
    nights = {
        "memory": datasets.make_nights(1, hours=0.1).data[0],
        "edf": lazy,
        "edf with steps": sp.Resampler(128).transform(sp.PPGFilter().transform([lazy]))[0],
        "text": io.read_recording(folder / "night.csv", lazy=True),
        "numpy": io.read_recording(folder / "night.npy", fs=32, ppg=0, lazy=True),
        "wfdb": io.read_recording(folder / "night.hea", lazy=True),
        "empatica": io.read_recording(write_empatica(folder / "e4"), lazy=True),
    }
    for name in ("mesa", "cap", "dreamt", "sleep_accel"):
        getattr(folders, f"write_{name}")(folder / name)
        nights[name] = getattr(datasets, f"load_{name}")(folder / name).data[0]
    folders.write_edf(folder / "long.edf", {"Pleth": 32}, n_epochs=60)
    watch = io.read_recording(folder / "long.edf", lazy=True)
    nights["synchronized"] = sp.synchronize(watch, watch)
    return nights


def main(folder):
    from tests import tiny

    X, y = tiny.raw_nights()
    models = {name: tiny.pipeline(name).fit(X, y) for name in tiny.CLASSIFIERS}
    models["pretrained"] = sp.load_pretrained()
    for name, model in models.items():
        sp.save_model(model, folder / f"{name}.sleepppg")

    interrupted = {}
    for name in tiny.CLASSIFIERS:
        model = tiny.pipeline(name)
        if hasattr(model[-1], "checkpoint"):
            model[-1].set_params(checkpoint=str(folder / "checkpoints"), mixed_precision=False)
            interrupted[name] = pickle.dumps(model), model.fit(X, y).predict_proba(X[:1])[0]

    splitter = model_selection.SubjectKFold(2)
    study = model_selection.compare(tiny.pipeline("HRVXGBoostClassifier"), X, y, cv=splitter)
    others = [
        splitter,
        model_selection.LeaveOneDatasetOut(),
        sp.metrics.kappa_scorer,
        sp.network_cost(models["DTSClassifier"]),
        stats.kappa_interval(y, y),
        stats.wilcoxon_test([1, 2, 3, 4.0], [2, 4, 6, 9.0]),
        sp.signal.ClockOffset(1.0, 0.0, 1.0),
        io.ReadError("text"),
        *(make() for make in tiny.TRANSFORMERS.values()),
    ]
    io.write_hypnogram(folder / "hypnogram.csv", y[0])
    stored = {
        "nights": pickle.dumps((X, y)),
        "models": {n: (pickle.dumps(m), m.predict_proba(X[:1])[0]) for n, m in models.items()},
        "checkpointed": interrupted,
        "recordings": {n: (pickle.dumps(r), samples(r)) for n, r in recordings(folder).items()},
        "study": (pickle.dumps(study), study.summary()),
        "others": [(pickle.dumps(item), type(item).__name__) for item in others],
        "signatures": signatures(),
        "flags": flags(),
        "source": sp.__file__,
    }
    (folder / "stored.pickle").write_bytes(pickle.dumps(stored))


if __name__ == "__main__":
    sys.path.insert(0, os.getcwd())
    main(Path(sys.argv[1]))
