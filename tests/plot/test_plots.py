import os
import re
import shutil
import subprocess
from html import unescape

import networkx as nx
import numpy as np
import pytest
import yaml
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import grafkit
from grafkit import plot
from helpers import run_cli

TRAPS = ["<script>document.title='hacked'</script>", r"$\oops{$", "_hidden", "東京"]


@pytest.fixture
def ax():
    return Figure().subplots()


def test_the_spectrum_and_embedding_show_the_result(karate, ax):
    found = grafkit.spectrum(karate)
    assert plot.plot_spectrum(found, ax) is ax
    assert_allclose(ax.lines[0].get_ydata(), found.values)
    dots = plot.plot_embedding(found, np.arange(34.0)).collections[0]
    assert_allclose(dots.get_offsets(), found.vectors[dots.get_array().astype(int), :2])


def test_the_adjacency_is_sorted_by_cluster(karate, ax):
    found = grafkit.cluster(karate, 2)
    order = np.argsort(found.assignments, kind="stable")
    assert_allclose(
        plot.plot_adjacency(karate, found, ax).images[0].get_array(),
        karate[np.ix_(order, order)],
        atol=1e-9,
    )


def test_the_grafield_averages_1_and_the_basis_is_orthonormal(karate, ax):
    assert plot.plot_grafield(karate, "Type-II", ax).images[0].get_array().mean() == pytest.approx(
        1
    )
    curves = np.array([line.get_ydata() for line in plot.plot_basis(karate).lines])
    assert_allclose(curves @ curves.T / curves.shape[1], np.eye(4), atol=0.02)


def test_changes_are_drawn_where_they_are(ax):
    rows = (np.arange(9000) >= 4000) * 9 + np.random.default_rng(0).random(9000)
    plot.plot_changes(grafkit.changepoints(rows), rows, ax=ax)
    assert ax.lines[-1].get_xdata()[0] == 4000 and len(ax.collections[0].get_offsets()) == 3000


@pytest.mark.filterwarnings("ignore:Glyph")
def test_labels_stay_text_in_plots_and_notebooks(ax, tmp_path):
    found = grafkit.spectrum(nx.path_graph(TRAPS))
    plot.plot_embedding(found, TRAPS, ax).figure.savefig(tmp_path / "p.svg")
    assert "<script>" not in re.sub(r"<!--.*?-->", "", (tmp_path / "p.svg").read_text("utf-8"))
    assert len(ax.get_legend().get_texts()) == 4
    assert "<script>" not in found._repr_html_() and "&lt;script&gt;" in found._repr_html_()
    assert len(repr(found)) < 100


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    rows = [f"{a},{b}" for a, b in zip(TRAPS, [*TRAPS[1:], "e"])]
    (folder / "<b>.csv").write_text("\n".join(["source,target", *rows]), "utf-8")
    assert (
        run_cli(
            "pagerank", "<b>.csv", "--damping", 0.5, "--report", "r.html", cwd=folder
        ).returncode
        == 0
    )
    return folder / "r.html"


def test_the_report_stands_alone_and_its_method_reruns(report):
    page = report.read_text("utf-8")
    assert not re.search(r'<script|<b>|(src|href)="(?!data:)', page)
    method = yaml.safe_load(unescape(re.findall(r"<pre>(.*?)</pre>", page, re.DOTALL)[-1]))
    assert grafkit.load_method(method).estimator.damping == 0.5


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_a_browser_shows_labels_as_text(report, tmp_path):
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run "
        "--disable-background-networking --disable-component-update --disable-sync --dump-dom"
    )
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags.split(), *as_root, f"--user-data-dir={tmp_path}", report.as_uri()]
    page = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=90).stdout
    assert "<title>Ranking</title>" in page
    assert {unescape(cell) for cell in re.findall(r"<td>(.*?)</td>", page)} >= set(TRAPS)
