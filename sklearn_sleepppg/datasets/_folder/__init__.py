"""A lab's own recordings and hypnograms."""

from ._load import MANIFESTS, load_folder
from ._pairing import pair_by_name

__all__ = ["MANIFESTS", "load_folder", "pair_by_name"]
