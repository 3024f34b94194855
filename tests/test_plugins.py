import json
import os
import shutil
import subprocess
import sys

import jsonschema
import numpy as np
import pytest

import grafkit
from grafkit import PluginError, Registry
from grafkit.plugin import (
    Basis,
    Decomposition,
    Edges,
    Estimate,
    Estimator,
    GMatrix,
    Pairs,
    Reader,
    Reconstruction,
    Transform,
    hookimpl,
)
from grafkit.testing import contracts, run_contracts
from helpers import ROOT, run_cli

GOOD = """
import numpy as np
from grafkit.plugin import Basis, hookimpl
class Ramp(Basis):
    name = "ramp"
    @hookimpl
    def grafkit_basis(self, pmf):
        return np.arange(len(pmf))[:, None]
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def package(name, source, target=":Ramp"):
        module = f"{name}_{tmp_path.name}"
        (tmp_path / f"{module}.py").write_text(source)
        (info := tmp_path / f"{name}-1.0.dist-info").mkdir()
        (info / "entry_points.txt").write_text(f"[grafkit]\n{name} = {module}{target}\n")
        monkeypatch.syspath_prepend(tmp_path)

    return package


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        ("import absent_library", ":Ramp", "ModuleNotFoundError"),
        ("raise SystemExit(3)", ":Ramp", "SystemExit"),
        (GOOD, ":Rampp", "AttributeError"),
        (GOOD, ":Ramp:x y", "BadEntryPoint"),
        (GOOD, "", "grafkit_contributions"),
        (GOOD.replace("grafkit_basis", "grafkit_bassis"), ":Ramp", "Did you mean 'grafkit_basis'"),
        (GOOD.replace("self, pmf", "self, pfm"), ":Ramp", "pfm"),
        (GOOD.replace("    @hookimpl\n", ""), ":Ramp", "marked with @hookimpl"),
        (GOOD.replace('"ramp"', '"LP"'), ":Ramp", "duplicate basis 'LP': grafkit already"),
    ],
    ids=range(9),
)
def test_a_faulty_plugin_is_named_and_the_others_load(install, source, target, cause):
    install("faulty", source, target)
    install("sound", GOOD.replace('"ramp"', '"slope"'))
    registry = Registry.discover()
    (problem,) = registry.problems
    assert "package faulty" in problem and cause in problem
    assert registry.find("basis", "slope").package == "sound"
    assert registry.find("basis", "lp").package == "grafkit"
    with pytest.raises(PluginError, match="faulty"):
        Registry.discover(strict=True)
    assert Registry.discover(strict=True, block=["faulty"]).problems == []


def test_one_kind_of_a_name_can_be_blocked():
    registry = Registry.discover(block=["basis:lp"])
    assert not registry.find("basis", "lp") and registry.find("method", "lp")


def plugin(base, hook, work, name="wrong"):
    return type("Wrong", (base,), {"name": name, "__module__": __name__, hook: hookimpl(work)})


def registry_with(*contributions):
    registry = Registry.discover()
    for contribution in contributions:
        registry.add(contribution)
    return registry


def test_registration_in_code_composes_and_stays_in_its_registry(karate):
    ramp = plugin(
        Basis,
        "grafkit_basis",
        lambda self, pmf: np.cumsum(pmf)[:, None] - pmf[:, None] / 2 - 0.5,
        "ramp",
    )
    registry = registry_with(ramp, {"name": "Mine", "estimator": "stein"})
    linear = grafkit.spectrum(karate, {"estimator": "stein", "basis": {"name": "lp", "m": 1}})
    assert grafkit.spectrum(karate, "mine + RAMP", registry=registry).values == pytest.approx(
        linear.values
    )
    jsonschema.validate({"basis": "ramp"}, grafkit.method_schema(registry))
    with pytest.raises(grafkit.ConfigError):
        grafkit.load_method("Mine")


def smallest(self, problem):
    values, vectors = np.linalg.eigh(problem.matrix.toarray())
    return Pairs(values[: problem.k][::-1], vectors[:, : problem.k][:, ::-1])


INVALID = [
    (
        Estimator,
        "grafkit_estimate",
        lambda s, graph: Estimate.from_pmf(graph, graph.degrees),
        "sums to 156",
    ),
    (Estimator, "grafkit_estimate", lambda s, graph: graph.degrees, "ndarray where Estimate"),
    (Basis, "grafkit_basis", lambda s, pmf: np.ones((3, 2)), r"shape \(3, 2\)"),
    (Basis, "grafkit_basis", lambda s, pmf: np.full((34, 1), np.nan), "NaN"),
    (Basis, "grafkit_basis", lambda s, pmf: np.ones((34, 2)), "linearly dependent"),
    (Basis, "grafkit_basis", lambda s, pmf: 1 / 0, "ZeroDivisionError"),
    (
        GMatrix,
        "grafkit_gmatrix",
        lambda s, estimate: Transform(estimate.joint.scaled(np.nan)),
        "NaN",
    ),
    (
        Decomposition,
        "grafkit_decompose",
        lambda s, problem: Pairs(np.ones(3), np.eye(34, 3)),
        "constant",
    ),
    (Reconstruction, "grafkit_reconstruct", lambda s, functions: functions.T, "shape"),
]


@pytest.mark.parametrize(("base", "hook", "work", "message"), INVALID)
def test_wrong_output_is_blamed_on_its_plugin(base, hook, work, message, karate):
    with pytest.raises(PluginError, match=f"{base.kind} plugin 'wrong'.*{message}"):
        grafkit.spectrum(karate, {base.kind: plugin(base, hook, work)()}, 3)


def refuse(self, pmf):
    raise grafkit.IncompatibleError("No.")


def false_type_ii(self, graph):
    return Estimate.from_pmf(graph, np.full(graph.n, 1 / graph.n))


PLAUSIBLE_BUT_WRONG = [
    plugin(Decomposition, "grafkit_decompose", smallest),
    plugin(Basis, "grafkit_basis", lambda s, pmf: np.random.default_rng().random((len(pmf), 2))),
    plugin(Basis, "grafkit_basis", refuse),
    type(
        "Wrong",
        (plugin(Estimator, "grafkit_estimate", false_type_ii),),
        {"__annotations__": {"smooth": str}, "smooth": "joint", "__module__": __name__},
    ),
]


@pytest.mark.parametrize(
    "wrong", PLAUSIBLE_BUT_WRONG, ids=["wrong end", "random", "refuses all", "false Type-II"]
)
def test_the_contracts_fail_on_wrong_plugins(wrong):
    own = contracts(registry_with(wrong), only=["wrong"])[0]
    assert own.run().status == "failed"


def test_the_contracts_catch_a_built_in_that_goes_wrong():
    registry = Registry.discover()
    registry.add(
        plugin(Reconstruction, "grafkit_reconstruct", lambda s, functions: 2 * functions, "kl"),
        replace=True,
    )
    assert "against their formula" in contracts(registry, only=["kl"])[0].run().detail


def test_every_built_in_combination_keeps_its_contract():
    report = run_contracts()
    assert report.ok, str(report)
    for refusal in report.having("refused"):
        assert refusal.name.startswith(("teleport", "good-turing(raw", "estimator good-turing(raw"))


def test_a_third_party_reader_is_picked_by_its_suffix(write):
    class Chain(Reader):
        name, suffixes = "chain", (".chain",)

        def read(self, source):
            names = source.text.split(">")
            return Edges(names, range(len(names) - 1), range(1, len(names)), directed=True)

    graph = grafkit.read_graph(write("a>b>c", "g.chain"), registry=registry_with(Chain))
    assert (graph.labels, graph.edge_count, graph.directed) == (["a", "b", "c"], 2, True)


def pip_install(package, target):
    flags = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, package], check=True)
    return os.environ | {"PYTHONPATH": str(target)}


def test_the_haar_example_installs_runs_and_passes(tmp_path):
    package = shutil.copytree(ROOT / "examples/haar_basis", tmp_path / "haar")
    env = pip_install(package, tmp_path / "site")
    listed = json.loads(run_cli("plugins", "--json", env=env).stdout)["plugins"]
    assert [row["package"] for row in listed if row["name"] == "haar"] == ["grafkit-haar"]
    saved = tmp_path / "s.npz"
    assert (
        run_cli(
            "spectrum", "demo:karate", "-m", package / "method.yaml", "-o", saved, env=env
        ).returncode
        == 0
    )
    assert run_cli("check", "--only", "haar", env=env).returncode == 0
    # Here the plugin is not installed, and what it made still opens.
    method = grafkit.load_spectrum(saved).method
    assert method.to_dict()["basis"] == {"name": "haar", "levels": 3}
    with pytest.raises(grafkit.IncompatibleError, match="not installed"):
        grafkit.spectrum(np.ones((3, 3)), method)


@pytest.mark.parametrize(
    "stage", ["estimator", "basis", "gmatrix", "decomposition", "reconstruction"]
)
def test_a_scaffolded_package_passes_as_generated(stage, tmp_path):
    assert run_cli("new-plugin", "my-own", "--stage", stage, cwd=tmp_path).returncode == 0
    package = tmp_path / "grafkit-my-own"
    env = pip_install(package, tmp_path / "site") if stage == "basis" else None
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "test_grafkit_my_own.py"],
        cwd=package,
        env=env,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-2000:]
    assert run_cli("new-plugin", "my-own", cwd=tmp_path).returncode == 1
