"""
Your own torch module in a grid search
======================================

``ModuleClassifier`` gives a module its windows, training loop and checkpoints. The module only
maps each epoch's values to logits.
"""

# %%
import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV
from torch import Tensor, nn

from sklearn_sleepppg import ModuleClassifier, datasets, plotting
from sklearn_sleepppg.metrics import make_epoch_scorer
from sklearn_sleepppg.model_selection import SubjectKFold


class Neighbours(nn.Module):
    """Sum up each epoch's heart rate, and look at `context` epochs around it."""

    def __init__(self, n_values: int, n_stages: int, context: int = 1) -> None:
        super().__init__()
        self.epoch = nn.Sequential(nn.Linear(n_values, 16), nn.GELU())
        self.head = nn.Conv1d(16, n_stages, context, padding="same")

    def forward(self, x: Tensor) -> Tensor:
        """Map (batch, n_epochs, n_values) to (batch, n_stages, n_epochs)."""
        return self.head(self.epoch(x).transpose(1, 2))


# %%
# ``n_values`` and ``n_stages`` are filled in. The module's other arguments are ``module__name``.
X, y = datasets.make_nights(10, hours=2, cohorts=["home"], channels=["heart_rate"], return_X_y=True)
model = ModuleClassifier(Neighbours, "heart_rate", max_epochs=15, lr=0.01, random_state=0)
scoring = make_epoch_scorer("neg_log_loss")
search = GridSearchCV(model, {"module__context": [1, 9]}, scoring=scoring, cv=SubjectKFold(2))
search.fit(X[:8], y[:8])

kappa = search.best_estimator_.score(X[8:], y[8:])
print(f"{search.best_params_}: median kappa {kappa:.2f} on two more simulated people")

plotting.TrainingCurveDisplay.from_estimator(search)
plt.show()
