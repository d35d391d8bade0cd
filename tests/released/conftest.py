import io
import subprocess
import tarfile
from pathlib import Path

import pytest

#: The commits that count as releases.
RELEASES = ["d56b35e"]


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    """A released version's files, from git's history."""
    command = ["git", "-C", Path(__file__).parents[2], "archive", request.param]
    try:
        packed = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"This copy has no git history with the release {request.param}.")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder, filter="data")
    return folder
