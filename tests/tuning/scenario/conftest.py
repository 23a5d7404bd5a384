import pytest

from swarmtune.algorithms.errors import log


@pytest.fixture
def warned(monkeypatch):
    said = []
    monkeypatch.setattr(log, "warning", said.append)
    return said
