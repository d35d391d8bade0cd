"""A server on loopback that stands in for PhysioNet and OpenNeuro."""

import hashlib
import shutil
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from tests.datasets import folders

PROJECTS = {"slpdb": "slpdb", "sleep_accel": "sleep-accel", "cap": "capslpdb"}


@dataclass
class Mirror:
    site: Path  # The folder that is served.
    cache: Path
    url: str = ""
    asked: list = field(default_factory=list)  # The path of each GET.
    sent: int = 0  # Bytes in all.
    most: int | None = None  # Each connection is cut after so many bytes.
    statuses: list = field(default_factory=list)  # Errors to answer with, before any file.
    takes_ranges: bool = True
    authorization: str | None = None  # That of the latest request.


def _handler(mirror):
    class Handler(BaseHTTPRequestHandler):
        def log_message(self, *_):
            pass

        def do_HEAD(self):
            self.send_head()

        def do_GET(self):
            mirror.asked.append(self.path)
            data = (self.send_head() or b"")[: mirror.most]
            mirror.sent += len(data)
            with suppress(ConnectionError):  # The client hangs up on a file that is too large.
                self.wfile.write(data)

        def send_head(self):
            mirror.authorization = self.headers["Authorization"]
            path = mirror.site / self.path.lstrip("/")
            if mirror.statuses or not path.is_file():
                return self.send_error(mirror.statuses.pop(0) if mirror.statuses else 404)
            data, asked = path.read_bytes(), self.headers["Range"]
            first = int(asked[6:-1]) if asked and mirror.takes_ranges else 0
            if first and first >= len(data):
                return self.send_error(416)
            self.send_response(206 if first else 200)
            self.send_header("Content-Length", str(len(data) - first))
            if first:
                self.send_header("Content-Range", f"bytes {first}-{len(data) - 1}/{len(data)}")
            self.end_headers()
            return data[first:]

    return Handler


@contextmanager
def serve(tmp_path, monkeypatch):
    """Serve an empty site, and point every fetcher and the cache at it."""
    mirror = Mirror(tmp_path / "site", tmp_path / "cache")
    mirror.site.mkdir(exist_ok=True)
    server = ThreadingHTTPServer(("127.0.0.1", 0), _handler(mirror))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    mirror.url = f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setenv("SLEEPPPG_PHYSIONET_URL", mirror.url)
    monkeypatch.setenv("SLEEPPPG_OPENNEURO_URL", mirror.url)
    monkeypatch.setenv("SLEEPPPG_CACHE", str(mirror.cache))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("sklearn_sleepppg.datasets._download._WAITS", (0, 0, 0))
    try:
        yield mirror
    finally:
        server.shutdown()
        server.server_close()


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def publish(mirror, cohort, *args, **options):
    """Serve a generated cohort as PhysioNet would. Return its labels, by night."""
    folder = mirror.site / PROJECTS[cohort] / "1.0.0"
    written = getattr(folders, f"write_{cohort}")(folder, *args, **options)
    paths = [path for path in folder.rglob("*.*") if path.name != "SHA256SUMS.txt"]
    sums = (f"{sha256(path)} {path.relative_to(folder).as_posix()}\n" for path in paths)
    folders.write_text(folder / "SHA256SUMS.txt", "".join(sums))
    return written


def publish_cap(mirror, names=("ins1", "nfle1", "plm1", "rbd1"), n_epochs=20):
    return publish(mirror, "cap", names, n_epochs)


def publish_boas(mirror, n_nights=4, n_epochs=20, real=None):
    """Serve BOAS with generated EDFs, of which the mirror lists the checksums.

    With `real`, the folder of real data, the tables are the real ones, and the nights are the
    first `n_nights` that have both sensors. Their scorings are cut to `n_epochs`.
    """
    folder = mirror.site / "ds005555"
    if real is None:
        written = folders.write_boas(folder, n_nights, n_epochs)
    else:
        shutil.copytree(real / "boas", folder, copy_function=shutil.copyfile)
        for path in (folder, *folder.rglob("*/")):
            path.chmod(0o755)
        written = folders.fill_boas(folder, n_nights, n_epochs)
    rows = [
        f"{path.relative_to(folder).as_posix()}\t{path.stat().st_size}\t{sha256(path)}\n"
        for path in folder.rglob("*.edf")
    ]
    folders.write_text(folder / "edf_files.tsv", "path\tbytes\tsha256\n" + "".join(rows))
    return written
