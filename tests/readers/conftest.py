import pytest

from pf_synth.readers import load


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Load text or bytes from a file whose name says nothing about its format."""
    path = tmp_path_factory.mktemp("readers") / "input"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load(path, **options)

    return read
