"""Time and memory that it takes to refuse oversized and dishonest archives.

Usage: python benchmarks/reading_limits.py

Each file unpacks to 1 GB or more, and is read in a process of its own that may take 4 GB of
address space and 20 s of CPU. Memory is the peak above the imports. It needs Linux.
"""

import bz2
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from reading_text import measure

PIECE, PIECES = b"1\n" * 2**22, 128
REFUSE = """
import resource
from sklearn_sleepppg.io import ReadError
resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
try:
    read_recording({path!r}, fs=64)
    sys.exit("It was read.")
except ReadError:
    pass
"""


def deflated(start: bytes = b"") -> bytes:
    """Return a raw deflate stream of `start` and all the pieces, each of which is packed once."""
    packer = zlib.compressobj(wbits=-15)
    head = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    piece = packer.compress(PIECE) + packer.flush(zlib.Z_FULL_FLUSH)
    return head + piece * PIECES + packer.flush()


def as_zip(path: Path, name: str, packed: bytes, method: int, stated: int) -> bytes:
    """Return a zip of one member that is already packed, with the size that it is to state."""
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(name, packed)
    data = bytearray(path.read_bytes())
    entry = data.rfind(b"PK\1\2")
    struct.pack_into("<H", data, entry + 10, method)
    struct.pack_into("<I", data, entry + 24, stated)
    return bytes(data)


def bombs(path: Path) -> Iterator[tuple[str, bytes]]:
    """Yield each kind of file."""
    raw, size = deflated(), len(PIECE) * PIECES
    gzipped = b"\x1f\x8b\x08" + bytes(7) + raw
    yield "gzip", gzipped
    yield "zip", as_zip(path, "ppg.csv", raw, 8, size)
    for name in ("ppg.csv", "BVP.csv", "ppg.npy", "xl/workbook.xml"):
        yield f"zip of {name} that states 1 kB", as_zip(path, name, raw, 8, 1000)
    yield "zip that states 190 times its size", as_zip(path, "ppg.csv", raw, 8, 190 * len(raw))
    packer = bz2.BZ2Compressor()
    dense = b"".join(packer.compress(b"1" * 2**24) for _ in range(64)) + packer.flush()
    yield "bzip2 in a zip that states 1 kB", as_zip(path, "ppg.csv", dense, 12, 1000)
    yield "gzip in a zip", as_zip(path, "ppg.csv.gz", gzipped, 0, len(gzipped))
    apple = deflated(b"<HealthData>")
    yield "Apple zip", as_zip(path, "export.xml", apple, 8, 190 * len(apple))
    fitbit = deflated(b'[{"dateTime": "", "value": {"bpm": 1')
    yield "Fitbit JSON in gzip", b"\x1f\x8b\x08" + bytes(7) + fitbit
    header = b"MATLAB 5.0".ljust(124) + b"\0\1IM"
    yield "mat", header + struct.pack("<II", 15, len(raw) + 2) + b"\x78\x9c" + raw


def main() -> None:
    """Print a line for each file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "night")
        for name, content in bombs(path):
            path.write_bytes(content)
            seconds, above, _ = measure(REFUSE.format(path=str(path)))
            print(f"{name:42}{len(content) / 1e3:7.0f} kB {seconds:5.2f} s {above:5.0f} MB")


if __name__ == "__main__":
    main()
