"""A lab's own recordings and hypnograms."""

from ._load import MANIFESTS, load_folder
from ._pairing import pair_by_name
from ._scorings import find_scorings, list_scorings
from ._subjects import subjects

__all__ = ["MANIFESTS", "find_scorings", "list_scorings", "load_folder", "pair_by_name", "subjects"]
