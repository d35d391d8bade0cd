"""The one downloader, against a server of our own on loopback."""

import base64
import os
import traceback
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sklearn_sleepppg.datasets import download
from sklearn_sleepppg.datasets._download import without_password
from tests.datasets.mirror import serve, sha256

DATA = np.random.default_rng(0).bytes(400_000)


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    with serve(tmp_path, monkeypatch) as mirror:
        (mirror.site / "a.bin").write_bytes(DATA)
        yield mirror


def get(mirror, url=None, **options):
    options = {"sha256": sha256(mirror.site / "a.bin"), "progress": False} | options
    return download(f"{url or mirror.url}/a.bin", mirror.cache / "a.bin", **options).read_bytes()


def test_a_line_that_is_cut_again_and_again_gets_there(mirror):
    mirror.most = 50_000
    assert get(mirror) == DATA
    assert len(mirror.asked) >= 8
    assert mirror.sent < 1.2 * len(DATA)
    assert os.listdir(mirror.cache) == ["a.bin"]


def test_a_later_call_goes_on_where_the_first_stopped(mirror):
    mirror.most, mirror.takes_ranges = 300_000, False
    with pytest.raises(OSError, match=r"a\.bin.*Call again"):
        get(mirror)
    assert not (mirror.cache / "a.bin").exists()
    mirror.most, mirror.takes_ranges, mirror.sent = None, True, 0
    assert get(mirror) == DATA
    assert mirror.sent < 120_000


@pytest.mark.parametrize("takes_ranges", [True, False])
@pytest.mark.parametrize("left", [b"of another version", DATA, DATA + b"more"], ids=len)
def test_whatever_an_earlier_call_left_the_file_comes_right(mirror, left, takes_ranges):
    mirror.cache.mkdir()
    (mirror.cache / ".a.bin.part").write_bytes(left)
    mirror.takes_ranges = takes_ranges
    assert get(mirror) == DATA


def test_a_busy_server_is_asked_again_and_a_refusal_is_final(mirror):
    mirror.statuses = [403]
    with pytest.raises(OSError, match="403"):
        get(mirror)
    assert len(mirror.asked) == 1
    mirror.statuses = [503] * 4
    with pytest.raises(OSError, match="503"):
        get(mirror)
    mirror.statuses = [503, 429, 500]
    assert get(mirror) == DATA


@pytest.mark.parametrize("promise", [{"sha256": "0" * 64}, {"size": 1000}])
def test_another_file_is_refused_and_not_kept(mirror, promise):
    with pytest.raises(ValueError, match=r"a\.bin.*checksum"):
        get(mirror, **promise)
    assert os.listdir(mirror.cache) == []


@pytest.mark.parametrize("password", ["made-up", "made/up", "made@up#"])
def test_a_password_is_sent_and_never_shown(mirror, password):
    url = mirror.url.replace("//", f"//ann:{password}@")
    mirror.statuses = [403]
    for options in ({}, {"sha256": "0" * 64}):
        with pytest.raises((OSError, ValueError), match=r"127\.0\.0\.1") as error:
            get(mirror, url, **options)
        assert "made" not in "".join(traceback.format_exception(error.value))
    assert base64.b64decode(mirror.authorization.split()[1]).decode() == f"ann:{password}"


@pytest.mark.parametrize("url", ["http://127.0.0.1/a@b/c", "http://127.0.0.1:80/a@b/c"])
def test_an_at_sign_in_a_path_is_no_password(url):
    assert without_password(url) == url


@pytest.mark.parametrize("umask", [0o002, 0o077])
def test_files_follow_the_umask(mirror, umask):
    before = os.umask(umask)
    try:
        get(mirror)
    finally:
        os.umask(before)
    assert (mirror.cache / "a.bin").stat().st_mode & 0o777 == 0o666 & ~umask


def test_two_callers_download_once(mirror):
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(get, [mirror] * 2)) == [DATA] * 2
    assert len(mirror.asked) == 1
