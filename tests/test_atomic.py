import errno

import pytest

from sklearn_sleepppg._core import atomic_path


def fail_while_writing(path, error_for):
    with atomic_path(path) as scratch:
        scratch.write_text("half")
        raise error_for(scratch)


@pytest.mark.parametrize(
    ("error_for", "kind"),
    [
        (lambda scratch: OSError(errno.ENOSPC, "No space left on device"), OSError),
        (lambda scratch: OSError(errno.EACCES, "Permission denied", str(scratch)), PermissionError),
    ],
)
def test_a_failed_write_names_its_path_and_keeps_the_old_file(tmp_path, error_for, kind):
    target = tmp_path / "table.csv"
    target.write_text("old")
    with pytest.raises(kind, match=r"table\.csv"):
        fail_while_writing(target, error_for)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_folder_in_the_way_is_named(tmp_path):
    (tmp_path / "taken").mkdir()
    with (
        pytest.raises(OSError, match="taken") as caught,
        atomic_path(tmp_path / "taken") as scratch,
    ):
        scratch.write_text("new")
    assert caught.value.filename == str(tmp_path / "taken")


@pytest.mark.parametrize(
    "error",
    [OSError(errno.ECONNRESET, "Connection reset"), OSError(errno.ENOENT, "No such file", "input")],
)
def test_an_error_of_something_else_is_left_as_it_is(tmp_path, error):
    with pytest.raises(OSError, match=error.strerror) as caught:
        fail_while_writing(tmp_path / "table.csv", lambda scratch: error)
    assert caught.value is error
