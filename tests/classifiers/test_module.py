import numpy as np
import pytest
import torch
from sklearn.model_selection import GridSearchCV

from sklearn_sleepppg import ModuleClassifier, datasets
from tests import tiny
from tests.tiny.module import Dense

X, y = tiny.ready_nights()


class Masked(Dense):
    def forward(self, x, mask):
        level = x.sum(dim=1, keepdim=True) / mask.sum(dim=1)[:, None, None]
        return super().forward(x - level)


def test_it_learns_simulated_nights_from_scaled_features():
    nights, labels = datasets.make_nights(5, hours=1.5, channels=["ibi"], return_X_y=True)
    model = ModuleClassifier(Dense, "features", module_params={"width": 16}, random_state=0)
    assert model.set_params(lr=0.02).fit(nights[:4], labels[:4]).score(nights[4:], labels[4:]) > 0.4


def test_a_search_sets_the_modules_arguments():
    model = ModuleClassifier(Dense, **tiny.QUICK)
    search = GridSearchCV(model, {"module__width": [3, 5]}, cv=2, error_score="raise").fit(X, y)
    best = search.best_estimator_
    assert isinstance(best.module_, Dense)
    assert best.module_.embed.weight.shape == (best.get_params()["module__width"], 128)
    assert model.module_params is None


@pytest.mark.parametrize("module", [torch.nn.Linear(128, 4), Dense(128, 4), Masked(128, 4)])
def test_an_instance_is_copied_and_gives_its_own_answers(module):
    before = [weights.clone() for weights in module.parameters()]
    model = ModuleClassifier(module, **tiny.QUICK)
    model.fit(X, y)
    assert all(map(torch.equal, before, module.parameters()))
    x = torch.from_numpy(model._network_input(X[0]))[None]
    with torch.no_grad():
        logits = module(x, torch.ones(x.shape[:2])) if isinstance(module, Masked) else module(x)
    logits = logits[0] if isinstance(module, torch.nn.Linear) else logits[0].T
    found = model.set_params(lr=0.0).fit(X, y).predict_proba(X[:1])[0]
    np.testing.assert_allclose(found, logits.softmax(dim=1), atol=1e-6)


def test_the_head_starts_anew_for_other_stages():
    source = ModuleClassifier(Masked, **tiny.QUICK).fit(X, y)
    tuned = ModuleClassifier(Masked, init_from=source, n_stages=2, lr=0.0, max_epochs=1).fit(X, y)
    assert torch.equal(*(model.module_.module.embed.weight for model in (source, tuned)))


def test_two_modules_share_no_checkpoint(tmp_path):
    for module in (Dense, Masked, Dense(128, 4), Dense(128, 4), Dense):
        ModuleClassifier(module, checkpoint=tmp_path, **tiny.QUICK).fit(X, y)
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ModuleClassifier("dense"), "torch.nn.Module"),
        (ModuleClassifier(torch.nn.Linear), "module_params"),
        (ModuleClassifier(torch.nn.Linear(60, 4)), r"\(2, 64, 128\).*fails"),
        (ModuleClassifier(Dense(128, 5)), r"gives \(2, 5, 64\)"),
        (ModuleClassifier(torch.nn.GRU(128, 4)), "gives tuple"),
        (ModuleClassifier(Dense(128, 4), module_params={"width": 2}), "its class"),
        (ModuleClassifier(Dense, samples_per_epoch=30), "no effect"),
    ],
)
def test_a_module_that_cannot_work_is_explained(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(X, y)
