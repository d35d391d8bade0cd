"""
Which features matter
=====================

``feature_table`` turns nights into a DataFrame with a row per epoch, which any tool for tables
takes. Here it goes into scikit-learn's permutation importance; SHAP takes the same table.
"""

# %%
import matplotlib.pyplot as plt
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.inspection import permutation_importance
from sklearn.model_selection import GroupShuffleSplit

from sklearn_sleepppg import HRVFeatures, datasets, feature_table, stages

X, y = datasets.make_nights(8, hours=2, cohorts=["home"], channels=["ibi"], return_X_y=True)
table = feature_table(HRVFeatures("time").transform(X), stages.collapse(y, 4))
table = table[table["stage"] != "UNS"]
features = table.drop(columns=["night", "subject", "dataset", "epoch", "stage"])
features = features.groupby(table["night"]).rank(pct=True)  # Hearts differ more than stages do.

# %%
# Split by person. Neighbouring epochs are alike, so a split by row would test on what was learned.
splitter = GroupShuffleSplit(1, test_size=3, random_state=0)
train, test = next(splitter.split(table, groups=table["subject"]))
forest = RandomForestClassifier(20, random_state=0)
forest.fit(features.iloc[train], table["stage"].iloc[train])

# %%
# Features that say the same share their importance, so a low one does not show that it is useless.
result = permutation_importance(
    forest, features.iloc[test], table["stage"].iloc[test], n_repeats=3, random_state=0
)
importance = pd.Series(result.importances_mean, index=features.columns)

_, ax = plt.subplots(layout="constrained")
importance.nlargest(8).sort_values().plot.barh(ax=ax)
ax.set_xlabel("Accuracy lost when shuffled (simulated nights)")
plt.show()
