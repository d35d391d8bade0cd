"""
Spread the work with Dask
=========================

All parallel work goes through joblib, so its Dask backend takes it to a cluster. This needs the
extra ``sklearn-sleepppg[dask]``. See :doc:`/scaling` for cohorts that do not fit in memory.
"""

# %%
import joblib
import matplotlib.pyplot as plt
from dask.distributed import Client

from sklearn_sleepppg import datasets, plotting
from sklearn_sleepppg.model_selection import compare
from sklearn_sleepppg.pipelines import make_stager

X, y = datasets.make_nights(6, hours=1, channels=["ibi"], return_X_y=True)
model = make_stager("hrv-xgboost", n_estimators=20)

# %%
# These workers are threads of this process. For a cluster, pass its scheduler's address instead.
# A loaded cohort travels as paths, so each worker must see its files under the same names.
local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
with Client(processes=False, n_workers=1, **local), joblib.parallel_config("dask"):
    study = compare({"hrv-xgboost": model}, X, y, cv=3, n_jobs=-1)

print(study.fold_table()[["median_kappa", "n_nights"]].round(2))
plotting.ConfusionMatrixDisplay.from_predictions(study.y_true, study.predictions["hrv-xgboost"])
plt.show()
