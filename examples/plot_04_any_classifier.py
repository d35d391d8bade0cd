"""
Any classifier on HRV features
==============================

``EpochClassifier`` hands the epochs' features to a scikit-learn classifier as an ordinary table.
"""

# %%
import matplotlib.pyplot as plt
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_sleepppg import EpochClassifier, HRVFeatures, IBIExtractor, datasets, plotting
from sklearn_sleepppg.model_selection import SubjectKFold
from sklearn_sleepppg.stats import kappa_interval

cohort = datasets.make_nights(9, hours=2, channels=["ibi"])

# %%
# These two steps learn nothing and see one night at a time, so they may run before the split.
X = make_pipeline(IBIExtractor(), HRVFeatures(["time", "spectral"])).fit_transform(cohort.data)
print(X[0]["features"].columns[:6])

# %%
# Features are NaN where there are too few beats. Imputing and scaling do learn, so they belong
# inside the classifier, where each fold fits its own.
classifiers = {
    "guess": DummyClassifier(strategy="stratified", random_state=0),
    "logistic": make_pipeline(SimpleImputer(), StandardScaler(), LogisticRegression(max_iter=500)),
    "forest": RandomForestClassifier(n_estimators=20, random_state=0),
}
predicted, kappas = {}, {}
for name, classifier in classifiers.items():
    model = EpochClassifier(classifier)
    predicted[name] = cross_val_predict(model, X, cohort.target, cv=SubjectKFold(3))
    kappas[name] = kappa_interval(cohort.target, predicted[name], groups=cohort.frame["subject"])
    print(f"{name:9} median kappa on simulated nights: {kappas[name]}")

plotting.KappaDisplay.from_predictions(cohort.target, predicted, datasets=cohort.frame["dataset"])
plt.show()
