"""
Cross-validation across data sets
=================================

A model is most honestly judged on a data set that it has never seen. ``compare`` runs such a study
for several models, and ``study.to_html(path)`` writes all of it as a report.
"""

# %%
import matplotlib.pyplot as plt
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import (
    HRVFeatures,
    HRVXGBoostClassifier,
    IBIExtractor,
    datasets,
    plotting,
    stats,
)
from sklearn_sleepppg.model_selection import LeaveOneDatasetOut, compare

cohort = datasets.make_nights(24, hours=1.5, channels=["ibi"])

_, axes = plt.subplots(1, 3, figsize=(10, 3), layout="constrained")
for ax, trait in zip(axes, ["age", "ahi", "sex"], strict=True):
    plotting.DemographicsDisplay.from_frame(cohort.frame, trait, ax=ax)

# %%
# Does the variation from beat to beat add anything to the heart rate? With ``cache_dir``, an
# interrupted study would go on where it stopped.
trees = HRVXGBoostClassifier(n_estimators=20)
models = {
    "heart rate": make_pipeline(IBIExtractor(), HRVFeatures("minimal"), trees),
    "with HRV": make_pipeline(IBIExtractor(), HRVFeatures(["minimal", "time", "spectral"]), trees),
}
study = compare(models, cohort.data, cohort.target, cv=LeaveOneDatasetOut())
print(*study.notes)
print(study.agreement_table().round(2).to_string())
print(study.pairwise_tests()[["difference", "low", "high", "p_adjusted"]].round(3).to_string())

plotting.KappaDisplay(study.night_table()).plot()

# %%
# How well is total sleep time estimated?
pair = study.y_true, study.predictions["with HRV"]
_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
plotting.MeasureScatterDisplay.from_predictions(*pair, datasets=study.frame["dataset"], ax=left)
plotting.BlandAltmanDisplay.from_predictions(*pair, datasets=study.frame["dataset"], ax=right)

# %%
# Who is staged less well?
nights = study.night_table("with HRV")
print(stats.subgroup_table(nights, "age")[["n", "summary", "p_adjusted", "note"]].to_string())
print(stats.mixed_effects(nights, ["age", "sex", "ahi"]))

plotting.SubgroupDisplay(nights, "age").plot()
plt.show()
# sphinx_gallery_thumbnail_number = 2
