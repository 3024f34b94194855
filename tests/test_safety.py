"""Nothing is lost, nothing is misread in silence, and a long-running program stays well."""

import gc
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import psutil
import pydantic
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import grafkit
import grafkit.plugin
from grafkit import InputError
from helpers import ROOT, noticed, run_cli

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, signals or fork")
EDGES = "source,target\n1,2\n2,3\n"


def run_python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


@posix_only
@pytest.mark.parametrize(
    ("given", "output"),
    [
        ("~/e.csv", "~/e.csv"),
        ("e.csv", "~/link.csv"),
        ("~/link.csv", "e.csv"),
        ("~/e.csv", "hard.csv"),
        ("~/e.csv", "absent/../e.csv"),
        ("parts", "parts/new.csv"),
        ("~/parts", "alias/new.csv"),
        ("parts", "e.csv"),
    ],
)
def test_no_spelling_of_an_input_is_written_to(given, output, tmp_path):
    (edges := tmp_path / "e.csv").write_text(EDGES)
    (tmp_path / "parts").mkdir()
    for name, target in ("link.csv", edges), ("parts/a.csv", edges), ("alias", tmp_path / "parts"):
        (tmp_path / name).symlink_to(target)
    (tmp_path / "hard.csv").hardlink_to(edges)
    env = os.environ | {"HOME": str(tmp_path)}
    done = run_cli("pagerank", given, f"--output={output}", cwd=tmp_path, env=env)
    assert "never overwritten" in done.stderr and edges.read_text() == EDGES
    assert os.listdir(tmp_path / "parts") == ["a.csv"]


@posix_only
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_during_a_write_leaves_no_part(name, tmp_path):
    (path := tmp_path / "r.csv").write_text("old")
    code = (
        "import os, signal, sys, grafkit\n"
        f"os.fsync = lambda _: signal.raise_signal(signal.{name})\n"
        "grafkit.write_result(grafkit.pagerank([[0, 1], [1, 0]]), sys.argv[1])"
    )
    assert run_python(code, path).returncode == -getattr(signal, name)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


@pytest.mark.parametrize("as_list", [False, True])
def test_masked_rows_are_missing(as_list):
    rows = np.random.default_rng(0).standard_normal((80, 2))
    rows[30:40, 1] = -9999
    masked = np.ma.masked_equal(rows, -9999)
    with pytest.raises(InputError, match="row 30, column '1'"):
        grafkit.changepoints(list(masked) if as_list else masked, missing="error")


def test_masked_values_are_unknown_and_masked_weights_are_no_edges(karate):
    values = np.where(np.arange(34) % 3, np.arange(34.0), -9999)
    expected = grafkit.krige(karate, np.where(values < 0, np.nan, values)).predictions
    assert_allclose(grafkit.krige(karate, np.ma.masked_less(values, 0)).predictions, expected)
    graph = grafkit.as_graph(np.ma.masked_equal(np.where(karate, 1, 9999), 9999))
    assert_array_equal(graph.adjacency.toarray(), karate)
    assert noticed(graph, "masked")
    table = np.ma.masked_equal([[5, 9999], [9999, 3], [1, 1]], 9999)
    assert grafkit.as_graph(table, layout="two-mode").volume == 20


@pytest.fixture(params=["networkx", "igraph", "file"])
def held(request, tmp_path):
    def hold(**attributes):
        graph = nx.Graph([(0, 1, attributes)])
        nx.write_graphml(graph, tmp_path / "g.graphml")
        forms = {"networkx": graph, "igraph": igraph.Graph.from_networkx(graph)}
        return forms.get(request.param, tmp_path / "g.graphml")

    return hold


@pytest.mark.parametrize(
    ("attributes", "asked", "weight"),
    [
        ({"Weight": 3}, None, 3),
        ({"value": 3}, None, 3),
        ({"value": "friend"}, None, 1),
        ({"weight": 2, "Weight": 5, "value": 3}, None, 2),
        ({"weight": 2, "Cost": 7}, "cost", 7),
        ({"weight": 2}, "none", 1),
        ({}, "weight", 1),
    ],
)
def test_one_rule_finds_the_weights(held, attributes, asked, weight):
    assert grafkit.as_graph(held(**attributes), weight=asked).adjacency[0, 1] == weight


def test_a_misspelt_weight_is_an_error(held):
    with pytest.raises(InputError, match="'wieght'. Did you mean 'weight'"):
        grafkit.as_graph(held(weight=2), weight="wieght")


GRID = nx.to_scipy_sparse_array(nx.grid_2d_graph(45, 45))
SIGNAL = np.cos(np.arange(2025) / 100)
REPEATED = {
    "shift-invert": lambda: grafkit.spectrum(GRID, {"decomposition": "shift-invert"}, 2),
    "cluster": lambda: grafkit.cluster(GRID, 2),
    "pagerank": lambda: grafkit.pagerank(GRID),
    "diffusion": lambda: grafkit.diffusion_distances(GRID, sources=[0], k=2),
    "filter": lambda: grafkit.filter_signal(GRID, SIGNAL, grafkit.heat(1), degree=9),
    "krige": lambda: grafkit.krige(GRID, dict(enumerate(SIGNAL[:40])), k=4),
    "changepoints": lambda: grafkit.changepoints(SIGNAL[:300] > 0),
}


def growth(name):
    def used():
        gc.collect()
        return psutil.Process().memory_info().rss

    sizes = [REPEATED[name]() and used() for _ in range(14)]
    return np.median(np.diff(sizes[4:]))


def test_memory_stays_flat_over_repeated_calls():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        grown = dict(zip(REPEATED, pool.map(growth, REPEATED)))
    # The grid's factor takes about 700 kB.
    assert max(grown.values()) < 100_000, grown


FORKED = """
import multiprocessing, sys, grafkit, networkx, polars
def work(graph):
    try:
        return grafkit.cluster(graph, 2).k
    except grafkit.GrafkitError as error:
        return "spawn" in str(error) and "spawn"
%s
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*pool.map_async(work, [sys.argv[1], networkx.karate_club_graph()]).get(30))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.parametrize(
    ("before", "expected"),
    [
        ("", "2 2"),
        ("grafkit.read_graph(sys.argv[1])", "spawn 2"),
        ("polars.read_csv(sys.argv[1]); import time; time.sleep(0.2)", "spawn 2"),
    ],
)
def test_forked_workers_work_or_say_why_not(before, expected, write):
    assert run_python(FORKED % before, write(EDGES)).stdout.strip() == expected


@pytest.mark.parametrize(
    "foreign",
    [b"[a]\nx = y\nx = z\n", b"[a]\nx = y:z%s\n", "[a]\nx = y # é\n".encode(), b"\xff no section"],
)
def test_no_foreign_file_hides_a_plugin(foreign, tmp_path):
    for name, text in ("aaa", foreign), ("mine", b"[b]\nb=1\nb=2\n[grafkit]\nm = mine:METHOD\n"):
        (info := tmp_path / f"{name}-1.dist-info").mkdir()
        (info / "entry_points.txt").write_bytes(text)
    (tmp_path / "mine.py").write_text("METHOD = {'name': 'Mine'}")
    code = (
        "import sys, pathlib, grafkit\n"
        "sys.path[:0] = [pathlib.Path('.'), sys.argv[1], sys.argv[1] + '/mine.py']\n"
        "found = grafkit.Registry.discover(strict=True)\n"
        "print(found.find('method', 'mine').package, found.find('basis', 'lp').package)"
    )
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert run_python(code, tmp_path, env=os.environ | ascii_only).stdout == "mine grafkit\n"


def test_a_zipped_package_is_found(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "z.zip", "w") as archive:
        archive.writestr("zipped-1.dist-info/entry_points.txt", "[grafkit]\nm = zipped:METHOD\n")
        archive.writestr("zipped.py", "METHOD = {'name': 'Zipped'}")
    monkeypatch.syspath_prepend(tmp_path / "z.zip")
    assert grafkit.Registry.discover().find("method", "zipped").package == "zipped"


def test_a_later_built_in_gives_way_and_a_released_one_does_not():
    registry = grafkit.Registry.discover()
    registry.add({"name": "Later"}, package="grafkit")
    registry.add({"name": "later"}, package="stranger")
    assert registry.find("method", "later").package == "stranger"
    released = (ROOT / "tests/stored/surface-b1cdae5.txt").read_text("utf-8").splitlines()
    for kind in "method", "reader", "similarity", "estimator", "basis", "decomposition":
        for entry in grafkit.Registry.discover().entries(kind):
            assert entry.gives_way == (f"{kind} {entry.name}" not in released)


def test_responses_can_be_pickled():
    responses = grafkit.heat(2), grafkit.low_pass(1), grafkit.high_pass(1)
    gains = [response(np.array([0.5, 1.5])) for response in pickle.loads(pickle.dumps(responses))]
    assert_allclose(gains, [np.exp([-1, -3]), [1, 0], [0, 1]])


def test_a_method_inside_another_model_ignores_its_context():
    class Job(pydantic.BaseModel):
        method: grafkit.Method

    job = Job.model_validate({"method": {"basis": "lp"}}, context={"user": 1})
    assert job.method.basis.name == "lp"


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step\n",
            {
                "job/memory.max": "300000000000",
                "job/memory.stat": "anon 299900000000\nfile 5\n",
                "job/cpu.max": "50000 100000",
                "job/step/memory.max": "max",
                "job/step/cpu.max": "max 100000",
            },
        ),
        (
            "4:memory:/job/step\n3:cpu,cpuacct:/job\n",
            {
                "memory/job/memory.limit_in_bytes": "300000000000",
                "memory/job/memory.stat": "rss 1\ntotal_rss 299900000000\n",
                "cpu/job/cpu.cfs_quota_us": "100000\n",
                "cpu/job/cpu.cfs_period_us": "100000\n",
            },
        ),
    ],
)
def test_the_limits_of_nested_control_groups_count(membership, files, tmp_path, monkeypatch):
    from grafkit.core import cgroups

    for name, text in (files | {"self": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cgroups, "_MOUNT", tmp_path)
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "self")
    assert list(cgroups.cpu_counts()) == [1]
    with pytest.raises(InputError, match="0.1 GB is free"):
        grafkit.plugin.require_memory(2e8, "This")


def test_a_line_with_too_many_columns_is_refused(write):
    with pytest.raises(InputError, match="line 1 has over 100,000 columns"):
        grafkit.read_graph(write("1," * 1_000_000))


def test_a_table_of_genes_is_within_the_limit(write):
    levels = (
        np.random.default_rng(0).integers(0, 50, (12, 60_000)) + 9 * (np.arange(12) > 5)[:, None]
    )
    lines = [[f"g{gene}" for gene in range(60_000)], *levels.astype(str)]
    table = grafkit.read_table(write("\n".join(map(",".join, lines))))
    assert_array_equal(table.values, levels)
    assert grafkit.changepoints(table, 1).indices.tolist() == [6]


def test_wide_and_tall_tables_are_ranked_alike():
    from scipy.stats import rankdata

    from grafkit_builtins.similarities.scaling import _Ranks

    rows = np.random.default_rng(0).integers(0, 30, (150, 200)) ** 3.0
    expected = (rankdata(rows, axis=0) - 75.5) / rankdata(rows, axis=0).std(axis=0)
    ranks = _Ranks(rows)
    assert_allclose(ranks(rows), expected, atol=1e-12)
    assert_allclose(ranks(rows[:9] + 0.5), ranks(rows + 0.5)[:9], atol=1e-12)


def test_a_huge_lp_basis_is_refused():
    with pytest.raises(grafkit.IncompatibleError, match="limited to m = 3,000"):
        grafkit.spectrum(nx.path_graph(4000), {"basis": {"name": "lp", "m": 10**6}})


def test_matrix_market_asks_scipy_for_an_array(write, monkeypatch):
    import scipy.io

    def without_the_old_default(file, *, spmatrix, read=scipy.io.mmread):
        return read(file, spmatrix=spmatrix)

    monkeypatch.setattr(scipy.io, "mmread", without_the_old_default)
    text = "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 3\n"
    assert grafkit.read_graph(write(text)).volume == 6


def test_the_wheel_is_tagged_abi3(tmp_path):
    import shutil

    leave = shutil.ignore_patterns(".*", "*.so", "*.egg-info", "build", "tests", "__pycache__")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=leave)
    flags = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "-w", tmp_path]
    subprocess.run([sys.executable, "-m", "pip", "wheel", *flags, source], check=True)
    assert "-cp311-abi3-" in next(Path(tmp_path).glob("*.whl")).name
