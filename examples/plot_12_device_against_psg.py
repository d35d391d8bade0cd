"""
A device against PSG
====================

``validate`` gives a study's tables for hypnograms from any source. From a shell,
``sleepppg validate DEVICE_DIR --reference PSG_DIR`` reads the files and aligns them by the clock.
"""

# %%
# To stand in for a watch, spoil simulated scorings: it is two minutes late, takes a third of wake
# for light sleep, and has no answer for the first five minutes.
import matplotlib.pyplot as plt
import numpy as np

from sklearn_sleepppg import datasets, plotting, stages
from sklearn_sleepppg.model_selection import validate

cohort = datasets.make_nights(12, hours=4, cohorts=["home"], channels=["heart_rate"])
psg, rng = cohort.target, np.random.default_rng(0)
watch = []
for scored in stages.collapse(psg, 4):
    answer = np.roll(scored, 4)
    answer[(answer == "WAKE") & (rng.random(len(answer)) < 1 / 3)] = "LIGHT"
    answer[:10] = "UNS"
    watch.append(answer)

# %%
# The frame says whose night each is. ``study.to_html("watch.html")`` writes the whole report.
study = validate({"watch": watch}, psg, cohort.frame)
print(study.summary()[["median_kappa", "median_low", "median_high", "coverage"]].round(2))
print(study.measure_table("bias").iloc[0].round(1))

# %%
# A watch that misses wake overstates sleep.
plotting.HypnogramDisplay.from_predictions(psg[0], watch[0])
plotting.BlandAltmanDisplay.from_predictions(psg, watch, "sleep_efficiency")
plt.show()
