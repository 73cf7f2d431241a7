import pytest

from fitkit.data.loading import load


@pytest.fixture
def write(tmp_path):
    """Save text or bytes exactly as given, and return the path."""

    def save(content, name="run.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(write):
    """Save a file and load it, at 2.2 km w.e. unless told otherwise."""

    def save_and_load(content, file="run.csv", **options):
        return load(write(content, file), **{"depth": 2.2, **options})

    return save_and_load
