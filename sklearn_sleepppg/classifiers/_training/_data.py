"""The scratch cache of a fit, and the batches that are drawn from it."""

from __future__ import annotations

import hashlib
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

#: A batch as skorch takes it: the module's arguments, and the labels (-1 is not scored).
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

    def append(self, values: np.ndarray) -> None:
        """Store the next night."""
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

    def __getitem__(self, night: int) -> np.ndarray:
        offset, shape = self._places[night]
        return np.memmap(self._file, np.float32, "r", offset, shape)

    def close(self) -> None:
        """Remove the file."""
        self._file.close()


@dataclass(frozen=True)
class TrainingNight:
    """What a fit keeps in memory of one night."""

    #: Its place in `X` and in the cache.
    index: int
    #: One class per epoch; -1 does not count.
    codes: np.ndarray
    #: Of shape (n_windows, length); -1 is padding.
    windows: np.ndarray
    cohort: str


class WindowSet(torch.utils.data.Dataset):
    """The windows of some nights. An item is one window's input and labels."""

    def __init__(self, cache: NightCache, nights: Sequence[TrainingNight]) -> None:
        self.cache, self.nights = cache, nights
        counts = [len(night.windows) for night in nights]
        self._night = np.repeat(np.arange(len(nights)), counts)
        self._row = np.concatenate([np.arange(count) for count in counts])
        self._length = np.concatenate([(night.windows >= 0).sum(axis=1) for night in nights])
        self._cohort = np.unique([n.cohort for n in nights], return_inverse=True)[1][self._night]

    def __len__(self) -> int:
        return len(self._night)

    def __getitem__(self, item: int) -> tuple[np.ndarray, np.ndarray]:
        return self._read(item, 0, self._length[item])

    def count_batches(self, size: int, crop: int | None) -> int:
        """Say how many batches a pass has at most."""
        n_items = int(np.ceil(self._length / crop).sum()) if crop else len(self)
        return -(-n_items // size)

    def batches(
        self,
        size: int,
        rng: np.random.Generator | None = None,
        crop: int | None = None,
        augment: Callable[[np.ndarray, np.random.Generator], np.ndarray] | None = None,
    ) -> Iterator[Batch]:
        """Yield one pass in batches of at most `size` windows.

        With `rng` the order is random, and each batch holds the cohorts in their proportions.
        `crop` then replaces each window by as many random stretches as would cover it.
        """
        items = np.arange(len(self))
        starts, stops = np.zeros_like(items), self._length
        if rng is not None:
            items = np.repeat(items, -(-self._length // crop)) if crop else items
            items = items[interleave(self._cohort[items], rng)]
            starts, stops = _crops(self._length[items], crop, rng)
        for part in split_batches(len(items), size):
            windows = [self._read(items[i], starts[i], stops[i]) for i in part.tolist()]
            if augment is not None and rng is not None:
                windows = [(augment(values, rng), codes) for values, codes in windows]
            if any((codes >= 0).any() for _, codes in windows):
                yield _pad(windows)

    def _read(self, item: int, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        night = self.nights[self._night[item]]
        epochs = night.windows[self._row[item], start:stop]
        return np.asarray(self.cache[night.index][epochs]), night.codes[epochs]


def split_batches(n_items: int, size: int) -> list[np.ndarray]:
    """Cut positions into batches, sparing DSU and batch norm a last batch of one.

    The first is full, so that the first step of a small trial shows what memory a fit needs.
    """
    if n_items <= size:
        return [np.arange(n_items)]
    first = size - 1 if n_items == size + 1 > 3 else size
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
