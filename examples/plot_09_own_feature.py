"""
Your own feature in a grid search
=================================

A step is a class with ``transform_night``. Its parameters are tuned like any other's.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import HRVXGBoostClassifier, NightTransformer, Recording, datasets, plotting
from sklearn_sleepppg.metrics import make_epoch_scorer
from sklearn_sleepppg.model_selection import SubjectKFold


class Surges(NightTransformer):
    """Add the share of each epoch's beats that come `percent` sooner than is usual that night."""

    def __init__(self, percent: float = 10) -> None:
        self.percent = percent

    def transform_night(self, night: Recording) -> Recording:
        """Return the night with one more feature."""
        ibi = night["ibi"]
        early = ibi.values < np.median(ibi.values) * (1 - self.percent / 100)
        share = pd.Series(early).groupby(ibi.times // 30).mean()
        return night.with_features(surges=share.reindex(range(night.n_epochs)).to_numpy())


# %%
# The classifier uses the new column beside the features that it computes.
X, y = datasets.make_nights(8, hours=1, channels=["ibi"], return_X_y=True)
model = make_pipeline(Surges(), HRVXGBoostClassifier(features="minimal", n_estimators=20))
scoring = make_epoch_scorer("f1_macro")
search = GridSearchCV(model, {"surges__percent": [5, 50]}, scoring=scoring, cv=SubjectKFold(2))
search.fit(X[:6], y[:6])
print(search.best_params_, search.best_estimator_[-1].feature_names_in_)

# %%
# On two more simulated people, kappa rises as the least certain epochs are left out, until the
# few that are kept are nearly all of one stage.
display = plotting.CoverageDisplay.from_estimator(search, X[6:], y[6:])
plt.show()
