"""No input is overwritten, and no part of an output is left behind."""

import os
import signal

import pytest

from helpers import run_cli, run_python

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, signals or fork")
EDGES = "source,target\n1,2\n2,3\n"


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
