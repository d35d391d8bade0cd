"""The parameters that the recurrent networks share."""

from __future__ import annotations

from typing import Any

from .._params import check_number


def check_recurrent(network: Any) -> None:
    """Check `hidden_size`, `n_layers` and `dropout`."""
    check_number("hidden_size", network.hidden_size, least=1, integer=True)
    check_number("n_layers", network.n_layers, least=0, integer=True)
    check_number("dropout", network.dropout, least=0, most=0.99)
