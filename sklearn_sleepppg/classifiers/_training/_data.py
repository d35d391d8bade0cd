"""The scratch cache of a fit, and the batches that are drawn from it."""

import hashlib
import math
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from torch import Tensor

#: A batch as skorch takes it: the inputs, and the labels (-1 is not scored). The inputs are ``x``
#: and ``mask``, and for the loss any ``margin`` and ``weight`` of each window.
Batch = tuple[dict[str, Tensor], Tensor]


class NightCache:
    """Each night's input, in a temporary file that vanishes even if the process is killed.

    A night is mapped only while it is read, so memory does not grow with the cohort.
    """

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="sleepppg-")  # noqa: SIM115
        self._places: list[tuple[int, tuple[int, ...]]] = []
        self._size = 0
        self.digest = hashlib.sha256()

    def append(self, values: np.ndarray) -> int:
        """Store the next night, and return its index."""
        values = np.ascontiguousarray(values, dtype=np.float32)
        try:
            self._file.seek(self._size)
            self._file.write(values.data)
            self._file.flush()
        except OSError as error:
            raise OSError(
                f"The scratch cache in {tempfile.gettempdir()} cannot grow beyond "
                f"{self._size / 1e9:.1f} GB ({error}). Set TMPDIR to a folder with more room."
            ) from error
        self._places.append((self._size, values.shape))
        self._size += values.nbytes
        self.digest.update(values.data)
        return len(self._places) - 1

    def __getitem__(self, night: int) -> np.ndarray:
        offset, shape = self._places[night]
        return np.memmap(self._file, np.float32, "r", offset, shape)

    def close(self) -> None:
        """Remove the file."""
        self._file.close()


@dataclass(frozen=True)
class TrainingNight:
    """What a fit keeps in memory of one night."""

    #: Its place in the cache, and in `X` unless it is a varied copy.
    index: int
    #: One class per epoch; -1 does not count.
    codes: np.ndarray
    #: Of shape (n_windows, length); -1 is padding.
    windows: np.ndarray
    cohort: str
    weight: float = 1.0


@dataclass(eq=False)
class WindowSet(torch.utils.data.Dataset):
    """The windows of some nights. An item is one window's input and labels."""

    cache: NightCache | Sequence[np.ndarray]
    nights: Sequence[TrainingNight]
    batch_size: int
    #: In training, each window is replaced by as many random stretches this long as cover it.
    crop: int | None = None
    augment: Callable[[np.ndarray, np.random.Generator], np.ndarray] | None = None
    #: What the loss adds to each cohort's logits.
    margins: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        counts = [len(night.windows) for night in self.nights]
        weights = np.array([night.weight for night in self.nights], dtype=np.float32)
        self._weights = weights / weights.mean() if np.ptp(weights) else None
        self._night = np.repeat(np.arange(len(counts)), counts)
        self._row = np.concatenate([np.arange(count) for count in counts])
        self._length = np.concatenate([(night.windows >= 0).sum(axis=1) for night in self.nights])

    def __len__(self) -> int:
        return len(self._night)

    def __getitem__(self, item: int) -> tuple[np.ndarray, np.ndarray]:
        return self._read(item, 0, self._length[item])

    def count_batches(self) -> int:
        """Say how many batches a training pass has at most."""
        return math.ceil(len(self._items()) / self.batch_size)

    def batches(self, rng: np.random.Generator | None = None) -> Iterator[Batch]:
        """Yield one pass. With `rng` it is shuffled, cropped and augmented."""
        for items, starts, stops in self._plan(rng):
            windows = list(map(self._read, items, starts, stops))
            if self.augment is not None and rng is not None:
                windows = [(self.augment(values, rng), codes) for values, codes in windows]
            if not any((codes >= 0).any() for _, codes in windows):
                continue
            inputs, labels = _pad(windows)
            if self.margins:
                margins = [self.margins[self.nights[k].cohort] for k in self._night[items]]
                inputs["margin"] = torch.from_numpy(np.stack(margins))
            if self._weights is not None:
                inputs["weight"] = torch.from_numpy(self._weights[self._night[items]])
            yield inputs, labels

    def _items(self) -> np.ndarray:
        repeats = np.ceil(self._length / self.crop).astype(int) if self.crop else 1
        return np.repeat(np.arange(len(self)), repeats)

    def _plan(self, rng: np.random.Generator | None) -> Iterator[tuple[np.ndarray, ...]]:
        """Yield each batch's windows, and the stretch of each. It has all cohorts in proportion."""
        items = np.arange(len(self))
        starts, stops = np.zeros_like(items), self._length
        if rng is not None:
            items = self._items()
            cohorts = np.array([night.cohort for night in self.nights])[self._night[items]]
            items = items[interleave(cohorts, rng)]
            starts, stops = _crops(self._length[items], self.crop, rng)
        for part in split_batches(len(items), self.batch_size):
            yield items[part], starts[part], stops[part]

    def _read(self, item: int, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        night = self.nights[self._night[item]]
        epochs = night.windows[self._row[item], start:stop]
        return np.asarray(self.cache[night.index][epochs]), night.codes[epochs]


@dataclass(eq=False)
class DrawnWindows(WindowSet):
    """A pass of `n_steps` batches of equally long stretches, for nights of one window each."""

    n_steps: int = 1

    def count_batches(self) -> int:
        """Say how many batches a pass has at most."""
        return self.n_steps

    def _plan(self, rng: Any) -> Iterator[tuple[np.ndarray, ...]]:
        n_scored = np.array([(night.codes >= 0).sum() for night in self.nights])
        for _ in range(self.n_steps):
            items = rng.choice(len(self), self.batch_size, p=n_scored / n_scored.sum())
            lengths = self._length[items]
            crop = lengths.min() if self.crop is None else min(self.crop, lengths.min())
            yield items, *_crops(lengths, crop, rng)


def split_batches(n_items: int, size: int) -> list[np.ndarray]:
    """Cut positions into batches, sparing DSU and batch norm a last batch of one.

    The first is full, so that the first step of a small trial shows what memory a fit needs.
    """
    if n_items <= size:
        return [np.arange(n_items)]
    one_left_over = n_items == size + 1
    first = size - 1 if one_left_over and size > 2 else size
    return [np.arange(first), *np.array_split(np.arange(first, n_items), (n_items - 1) // size)]


def interleave(groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a random order in which each group is spread evenly."""
    place = np.empty(len(groups))
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        place[members] = (rng.permutation(len(members)) + rng.random()) / len(members)
    return np.argsort(place)


def _crops(
    lengths: np.ndarray, crop: int | None, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    if crop is None:
        return np.zeros_like(lengths), lengths
    # Centres are uniform, so that the two ends of a night are seen as often as they can be.
    starts = np.clip(rng.integers(lengths) - crop // 2, 0, np.maximum(lengths - crop, 0))
    return starts, np.minimum(starts + crop, lengths)


def _pad(windows: Sequence[tuple[np.ndarray, np.ndarray]]) -> Batch:
    lengths = np.array([len(codes) for _, codes in windows])
    mask = np.arange(lengths.max()) < lengths[:, None]
    x = np.zeros((*mask.shape, *windows[0][0].shape[1:]), np.float32)
    y = np.full(mask.shape, -1, np.int64)
    for row, (values, codes) in enumerate(windows):
        x[row, : len(codes)], y[row, : len(codes)] = values, codes
    return {"x": torch.from_numpy(x), "mask": torch.from_numpy(mask)}, torch.from_numpy(y)
