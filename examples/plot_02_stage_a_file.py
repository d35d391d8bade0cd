"""
Stage your own file
===================

The shipped model needs no training set. :doc:`/model-card` says how far to
trust it. From a shell, ``sleepppg stage night.csv --out staged`` does all of this.
"""

# %%
# To stand in for your file, write a simulated night as a wearable might export it.
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

from sklearn_sleepppg import datasets, io, load_pretrained, plotting
from sklearn_sleepppg.metrics import sleep_measures

scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)
simulated = datasets.make_nights(1, hours=4, cohorts=["wrist"], channels=["ppg"])
pulse = simulated.data[0]["ppg"]
table = pd.DataFrame({"time [s]": pulse.times, "ppg": pulse.values.round(2)})
table.to_csv(folder / "night.csv", index=False)

# %%
# The reader finds the channel and its rate. EDF, WFDB and devices' exports are read the same way.
night = io.read_recording(folder / "night.csv")
print(night, night["ppg"])

# %%
# Models take a list of nights, and return one hypnogram for each.
model = load_pretrained()
hypnogram = model.predict([night])[0]
print(sleep_measures(hypnogram).iloc[0].round(1))

plotting.HypnogramDisplay(hypnogram).plot()
plt.show()

# %%
# Keep the stages as a table, or as EDF+ annotations with the suffix ``.edf``.
io.write_hypnogram(folder / "stages.csv", hypnogram, recording=night)
saved = io.read_hypnogram(folder / "stages.csv")
scratch.cleanup()
