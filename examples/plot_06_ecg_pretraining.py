"""
Pre-train on ECG, fine-tune on PPG
==================================

Scored nights with an ECG are plentiful, and nights with a PPG are not. A network that reads the
heart rate can learn from the first and be tuned on the second. ``init_from`` works the same way for
``SleepPPGNetClassifier(channel="ecg")``, which reads the raw wave.
"""

# %%
import matplotlib.pyplot as plt
from sklearn.model_selection import cross_val_score

from sklearn_sleepppg import datasets, plotting
from sklearn_sleepppg.model_selection import SubjectKFold
from sklearn_sleepppg.pipelines import make_stager

ecg = datasets.make_nights(16, hours=1, cohorts=["clinic"], channels=["ecg"])
ppg = datasets.make_nights(4, hours=1, cohorts=["wrist"], channels=["ppg"])

# %%
# A small network keeps the example quick. Early stopping watches people that it holds out.
small = {"widths": (4, 8), "embedding_size": 16, "dilations": (1, 2, 4), "random_state": 0}
source = make_stager("dts", **small, lr=0.003, max_epochs=8, early_stopping=True)
source.fit(ecg.data, ecg.target)

plotting.TrainingCurveDisplay.from_estimator(source)
plt.show()

# %%
# ``init_from`` survives cloning, so every fold starts from the same weights. The people of the
# pre-training must not be among those who are tested.
kappas = {}
for name, start in {"from scratch": None, "pre-trained": source}.items():
    model = make_stager("dts", **small, max_epochs=4, init_from=start)
    kappas[name] = cross_val_score(model, ppg.data, ppg.target, cv=SubjectKFold(2)).mean()
    print(f"{name}: kappa {kappas[name]:.2f} on simulated PPG, after four passes")
