import pytest

from rigorous.problem.problem import Problem


@pytest.fixture
def load(tmp_path):
    """Read text or bytes as the file of a [data] table."""

    def read(content, **keys):
        file = tmp_path / "series.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return Problem(data={"file": file, **keys}).system

    return read
