import pytest

from gridgossip.fleet.outgoing import provision


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(provision, "HEARTBEAT_MS", 200)
    monkeypatch.setattr(provision, "PATIENCE_MS", 2000)
