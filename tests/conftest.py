import os

import networkx as nx
import pytest
from hypothesis import HealthCheck, Phase, settings
from threadpoolctl import threadpool_limits

from helpers import DATA

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    # Shrinking a failure that needs a cluster or a process would take minutes.
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def _one_thread_for_each_test_process():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the public data sets are absent; set GRAFKIT_DATA to their folder")
    return DATA


@pytest.fixture
def karate():
    return nx.to_numpy_array(nx.karate_club_graph(), weight=None)


@pytest.fixture
def write(tmp_path):
    def save(content, name="input.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
