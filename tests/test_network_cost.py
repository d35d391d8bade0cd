import pytest
import torch
from torch.utils.flop_counter import FlopCounterMode

from sklearn_sleepppg import (
    HRVLSTMClassifier,
    PPGNNClassifier,
    SleepPPGNetClassifier,
    load_pretrained,
    network_cost,
    nn,
)
from sklearn_sleepppg.datasets import make_nights
from sklearn_sleepppg.pipelines import make_stager


def test_the_defaults_cost_what_the_paper_says():
    _, total, recurrent = network_cost(PPGNNClassifier())
    assert total - recurrent == pytest.approx(79.1e6, rel=0.15)
    assert recurrent == pytest.approx(10.5e6, rel=0.15)
    assert network_cost(HRVLSTMClassifier()).multiply_adds == pytest.approx(30.9e6, rel=0.15)


@pytest.mark.parametrize(
    ("name", "width"),
    [("PPGNN", 303), ("HRVLSTM", 133), ("ConvGRU", 1920), ("DTS", 60), ("SleepPPGNet", 1024)],
)
def test_counts_agree_with_pytorchs(name, width, monkeypatch):
    monkeypatch.setattr(torch.backends.mkldnn, "enabled", False)  # Its fused LSTM is not counted.
    module = getattr(nn, name)()
    cost = network_cost(module, (width,))
    assert module.training
    with FlopCounterMode(display=False) as counter, torch.no_grad():
        module.eval()(torch.zeros(1, 120, width))
    assert 2 * cost.multiply_adds == counter.get_total_flops()


def test_the_shipped_model_costs_as_much_as_its_networks():
    model = load_pretrained()
    one = network_cost(model[-1].networks_[0], model[-1].input_shape_)
    assert network_cost(model) == tuple(len(model[-1].networks_) * count for count in one)
    assert network_cost(make_stager("hrv-ensemble")) == network_cost(model)


def test_every_way_to_name_a_network_gives_one_cost():
    X, y = make_nights(2, hours=0.1, channels=["ppg"], return_X_y=True)
    model = make_stager("conv-gru", max_epochs=1)
    costs = {network_cost(model), network_cost(model[-1]), network_cost(nn.ConvGRU(), (1920,))}
    assert costs == {network_cost(model.fit(X, y))}
    assert network_cost(SleepPPGNetClassifier(channel="ecg")).parameters == pytest.approx(
        2.27e6, rel=0.01
    )
    with pytest.raises(ValueError, match="input_shape"):
        network_cost(nn.DTS())
