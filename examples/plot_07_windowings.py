"""
Five ways to window a night
===========================

A watch that samples now and then saves its battery, but gives the network less context. Quino et
al. (2024) compare five arrangements of epochs, which ``Windower.from_config`` builds.
:doc:`papers/quino2024` runs their full protocol.
"""

# %%
import matplotlib.pyplot as plt
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import PPGFilter, Resampler, SleepPPGNetClassifier, Windower, datasets
from sklearn_sleepppg.model_selection import compare

X, y = datasets.make_nights(4, hours=1.5, cohorts=["wrist"], channels=["ppg"], return_X_y=True)
windowers = {name: Windower.from_config(name) for name in ["c01", "c02", "c03", "c04", "c05"]}

# %%
# A window is a row of epoch numbers, in which -1 is padding. These are the first of each kind.
windows = {name: step.transform(X[:1])[0].windows for name, step in windowers.items()}

_, ax = plt.subplots(figsize=(9, 2.6), layout="constrained")
for name, (first, *others) in windows.items():
    ax.barh(f"{name}: 1 of {1 + len(others)}", 0.5, left=first[first >= 0] / 2, color="#0072b2")
ax.set(xlabel="Minutes from the start", title="The epochs of a night's first window")
ax.invert_yaxis()
plt.show()

# %%
# The same network takes any of them. This one is far smaller than the paper's, and learns for
# seconds, so its scores do not rank the windowings.
tiny = {"widths": (4, 8, 8), "embedding_size": 8, "dilations": (1, 2), "lr": 0.01, "max_epochs": 4}
models = {
    name: make_pipeline(
        PPGFilter(cutoff=3),
        Resampler(samples_per_epoch=128),
        step,
        SleepPPGNetClassifier(**tiny, batch_size=max(1, 120 // step.n_epochs), random_state=0),
    )
    for name, step in windowers.items()
}
study = compare(models, X, y, cv=[([0, 1, 2], [3])])
print(study.fold_table()[["accuracy", "pooled_kappa", "weighted_f1", "macro_f1"]].round(2))
