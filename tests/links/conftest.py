import pytest

from rigs.brokers import start_broker
from rigs.links import Watcher


@pytest.fixture
def broker():
    with start_broker() as broker:
        yield broker


@pytest.fixture
def watcher(broker):
    with Watcher(broker.login) as watcher:
        yield watcher
