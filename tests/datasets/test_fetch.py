"""The fetchers, against a server of our own on loopback."""

import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from numpy.testing import assert_array_equal

from sklearn_sleepppg import datasets
from tests.datasets import folders

PROJECTS = {"slpdb": "slpdb", "sleep_accel": "sleep-accel", "cap": "capslpdb"}


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *args):
            asked.append(self.path)

    http = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path / "site"))
    threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
    url = f"http://127.0.0.1:{http.server_port}"
    monkeypatch.setenv("SLEEPPPG_PHYSIONET_URL", url)
    monkeypatch.setenv("SLEEPPPG_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
    yield SimpleNamespace(url=url, asked=asked, cache=tmp_path / "cache")
    http.shutdown()
    http.server_close()


def publish(tmp_path, cohort):
    folder = tmp_path / "site" / PROJECTS[cohort] / "1.0.0"
    written = getattr(folders, f"write_{cohort}")(folder)
    folders.write_text(folder / "slp01a.dat", "not needed")
    sums = [
        f"{hashlib.sha256(path.read_bytes()).hexdigest()} {path.relative_to(folder).as_posix()}\n"
        for path in folder.rglob("*.*")
    ]
    folders.write_text(folder / "SHA256SUMS.txt", "".join(sums) + f"{'0' * 64} ../slp09.hea\n")
    return folder, written


@pytest.mark.parametrize("cohort", PROJECTS)
def test_download_then_cache(tmp_path, server, cohort, capsys):
    _, written = publish(tmp_path, cohort)
    fetch = getattr(datasets, f"fetch_{cohort}")
    nights = fetch()
    assert dict.fromkeys(nights.frame["id"]) == dict.fromkeys(written)
    assert_array_equal(nights.target[0], written[nights.frame["id"][0]])
    assert "100%" in capsys.readouterr().err
    assert not [path for path in server.asked if path.endswith(".dat") or "slp09" in path]
    server.asked.clear()
    X, _ = fetch(progress=False, return_X_y=True)
    assert (len(X), server.asked, capsys.readouterr().err) == (len(written), [], "")


def test_parts_of_a_cohort(tmp_path, server):
    publish(tmp_path, "cap"), publish(tmp_path, "sleep_accel")
    nights = datasets.fetch_cap(tmp_path / "own", records=["N1"], base_url=f"{server.url}/")
    assert nights.frame["id"].tolist() == ["n1"]
    assert [path.name for path in (tmp_path / "own").rglob("*.edf")] == ["n1.edf"]
    assert datasets.fetch_sleep_accel(motion=False).data[0].channels == ("heart_rate",)
    with pytest.raises(ValueError, match="n99"):
        datasets.fetch_cap(records=["n99"])


def test_damaged_copy_is_fetched_again(tmp_path, server):
    publish(tmp_path, "slpdb")
    datasets.fetch_slpdb()
    (server.cache / "slpdb/slp01b.st").write_bytes(b"rot")
    server.asked.clear()
    assert len(datasets.fetch_slpdb().data) == 2
    assert server.asked == ["/slpdb/1.0.0/slp01b.st"]


def test_wrong_checksum_is_refused_and_not_kept(tmp_path, server):
    (publish(tmp_path, "slpdb")[0] / "slp01a.st").write_bytes(b"other")
    with pytest.raises(ValueError, match=r"slp01a\.st.*checksum"):
        datasets.fetch_slpdb()
    assert not (server.cache / "slpdb/slp01a.st").exists()


def test_missing_file_and_sign_in_page(tmp_path, server):
    with pytest.raises(OSError, match=r"Could not download.*SHA256SUMS"):
        datasets.fetch_slpdb()
    folders.write_text(tmp_path / "site/slpdb/1.0.0/SHA256SUMS.txt", "<html>Sign in</html>")
    with pytest.raises(ValueError, match="not a list of checksums"):
        datasets.fetch_slpdb()
    assert not list((server.cache / "slpdb").iterdir())
