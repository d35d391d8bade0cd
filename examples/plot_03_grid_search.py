"""
A grid search over preprocessing
================================

Every step's parameters can be tuned together with the classifier's. Here: the filter's cutoff, and
the stretch of beats behind each epoch's features.
"""

# %%
import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_sleepppg import (
    HRVFeatures,
    HRVXGBoostClassifier,
    IBIExtractor,
    PPGFilter,
    datasets,
    plotting,
)
from sklearn_sleepppg.metrics import kappa_scorer
from sklearn_sleepppg.model_selection import SubjectKFold

X, y = datasets.make_nights(8, hours=2, cohorts=["wrist"], channels=["ppg"], return_X_y=True)
model = make_pipeline(
    PPGFilter(), IBIExtractor(), HRVFeatures("time"), HRVXGBoostClassifier(n_estimators=20)
)

# %%
# ``SubjectKFold`` reads each night's person from its metadata, and keeps a person on one side.
grid = {"ppgfilter__cutoff": [2, 8], "hrvfeatures__window": [30, 900]}
search = GridSearchCV(model, grid, cv=SubjectKFold(2), scoring=kappa_scorer).fit(X[:6], y[:6])

results = pd.DataFrame(search.cv_results_["params"])
results["kappa"] = search.cv_results_["mean_test_score"]
print(results.round(2))

# %%
# The best score of a search is flattered by the choice. Report one from people that it never saw.
kappa = search.score(X[6:], y[6:])
print(f"{search.best_params_}: median kappa {kappa:.2f} on two more simulated people")

plotting.ConfusionMatrixDisplay.from_estimator(search, X[6:], y[6:])
plt.show()
