"""
A first pipeline
================

From a raw pulse wave and wrist movement to a hypnogram, in three steps.
"""

# %%
# One sample is one night: ``X`` holds recordings, and ``y`` one array of stage names for each.
import matplotlib.pyplot as plt
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import ActivityCounter, HRVXGBoostClassifier, IBIExtractor, datasets, plotting
from sklearn_sleepppg.metrics import agreement_report, sleep_measures

X, y = datasets.make_nights(6, hours=3, channels=["ppg", "acc"], return_X_y=True)
print(X[0], y[0][:3])

# %%
# The first step finds the beats in the pulse wave.
plotting.BeatsDisplay.from_recording(X[0], start=3600)

# %%
# Train on five people, and stage the sixth.
model = make_pipeline(IBIExtractor(), ActivityCounter(), HRVXGBoostClassifier())
model.fit(X[1:], y[1:])
predicted = model.predict(X[:1])

_, (top, bottom) = plt.subplots(2, figsize=(9, 4.5), sharex=True, layout="constrained")
plotting.HypnogramDisplay.from_predictions(y[0], predicted[0], ax=top)
plotting.StageProbabilityDisplay.from_estimator(model, X[0], ax=bottom)
top.set(title="A simulated night", xlabel="")
plt.show()

# %%
# Metrics merge the reference's five stages into the model's four.
report = agreement_report(y[:1], predicted)
print(report[["kappa", "accuracy", "sensitivity", "ppv"]].round(2))
print(sleep_measures(predicted).iloc[0].round(1))
# sphinx_gallery_thumbnail_number = 2
