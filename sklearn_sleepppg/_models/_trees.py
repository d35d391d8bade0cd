"""Checking XGBoost's stored trees, whose sizes and indices XGBoost itself takes on trust.

They are stored in Universal Binary JSON, of which only the part that XGBoost writes is read here.
"""

from typing import Any

import numpy as np

_INTEGERS = {b"i": ">i1", b"U": ">u1", b"I": ">i2", b"l": ">i4", b"L": ">i8"}
_NUMBERS = {**_INTEGERS, b"d": ">f4", b"D": ">f8"}
_CONSTANTS = {b"T": True, b"F": False, b"Z": None}
_MOST_VALUES = 500_000  # A tree has 21, however deep it is.
_LEAF = -1


def check_trees(content: bytes, n_stages: int, n_features: int, *, trusted: bool) -> None:
    """Raise a ValueError unless these are whole trees for so many stages and features."""
    learner = _Reader(content, len(content) if trusted else _MOST_VALUES).value()["learner"]
    sizes, model = learner["learner_model_param"], learner["gradient_booster"]["model"]
    found = (int(sizes["num_class"]), int(sizes["num_feature"]), int(sizes["num_target"]))
    objective = learner["objective"]["softmax_multiclass_param"]
    if found != (n_stages, n_features, 1) or int(objective["num_class"]) != n_stages:
        raise ValueError(f"Its trees are not for {n_stages} stages and {n_features} features.")
    trees, stage_of_tree = model["trees"], np.array(model["tree_info"])
    if not (
        int(model["gbtree_model_param"]["num_trees"]) == len(trees) == len(stage_of_tree)
        and np.isfinite(np.array(sizes["base_score"].strip("[]").split(","), dtype=float)).all()
        and _within(stage_of_tree, 0, n_stages)
        and _within(np.array(model["iteration_indptr"]), 0, len(trees) + 1)
        and all(_is_whole(tree, index, n_features) for index, tree in enumerate(trees))
    ):
        raise ValueError("Its trees have a wrong size, a branch to nowhere, or a NaN value.")


def _is_whole(tree: dict[str, Any], index: int, n_features: int) -> bool:
    n_nodes, values = int(tree["tree_param"]["num_nodes"]), tree["split_conditions"]
    if tree["id"] != index or len(values) != n_nodes or tree["split_type"].any():
        return False
    splits = np.flatnonzero(tree["left_children"] != _LEAF)
    children = np.array([tree["left_children"][splits], tree["right_children"][splits]])
    return (
        int(tree["tree_param"]["size_leaf_vector"]) <= 1
        and _within(children, splits + 1, n_nodes)
        and _within(tree["parents"][1:], 0, n_nodes)
        and _within(tree["split_indices"][splits], 0, n_features)
        and not np.isnan(values[splits]).any()
        and np.isfinite(np.delete(values, splits)).all()
    )


def _within(values: np.ndarray, least: Any, stop: int) -> bool:
    return bool(((values >= least) & (values < stop)).all())


class _Reader:
    """Reads values in order. Arrays are views, so a length that is claimed takes no memory."""

    def __init__(self, content: bytes, most_values: int) -> None:
        self._content, self._position, self._values_left = memoryview(content), 0, most_values

    def value(self) -> Any:
        self._values_left -= 1
        if self._values_left < 0:
            raise ValueError(
                "It has more trees than the limit. If you trust it, pass trusted=True."
            )
        marker = bytes(self._take(1))
        if marker == b"{":
            entries = {}
            while not self._skip(b"}"):
                key = self._text()
                entries[key] = self.value()
            return entries
        if marker == b"[":
            return self._array()
        if marker == b"S":
            return self._text()
        if marker in _CONSTANTS:
            return _CONSTANTS[marker]
        return self._numbers(marker, 1).item()

    def _array(self) -> Any:
        kind = bytes(self._take(1)) if self._skip(b"$") else None
        self._expect(b"#")
        count = self._length()
        return self._numbers(kind, count) if kind else [self.value() for _ in range(count)]

    def _text(self) -> str:
        return str(self._take(self._length()), "utf-8")

    def _length(self) -> int:
        self._expect(b"L")
        return int.from_bytes(self._take(8), "big")

    def _numbers(self, marker: bytes, count: int) -> np.ndarray:
        dtype = np.dtype(_NUMBERS[marker])
        return np.frombuffer(self._take(count * dtype.itemsize), dtype)

    def _skip(self, marker: bytes) -> bool:
        """Step over `marker` if it comes next."""
        found = self._content[self._position : self._position + 1] == marker
        if found:
            self._position += 1
        return found

    def _expect(self, marker: bytes) -> None:
        if not self._skip(marker):
            raise ValueError("Its trees are not in XGBoost's format.")

    def _take(self, n_bytes: int) -> memoryview:
        start, self._position = self._position, self._position + n_bytes
        if self._position > len(self._content):
            raise ValueError("Its trees claim to be larger than they are.")
        return self._content[start : self._position]
