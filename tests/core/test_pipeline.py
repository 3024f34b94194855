import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import grafkit
from grafkit.plugin import hookimpl
from helpers import connected_weights, laplacian_values, noticed

TOY = np.array([[0, 2, 0, 0], [2, 0, 3, 3], [0, 3, 0, 3], [0, 3, 3, 0]])


@given(connected_weights(), st.sampled_from([0, 0.5, 3]))
def test_type_ii_equals_its_matrix(weights, tau):
    method = grafkit.load_method("Type-II", {"estimator.tau": tau})
    assert_allclose(
        grafkit.spectrum(weights, method, "all").values, laplacian_values(weights, tau), atol=1e-12
    )


@given(connected_weights(), st.sampled_from([1e-12, 1e12]))
def test_the_unit_of_the_weights_does_not_matter(weights, unit):
    assert_allclose(
        grafkit.spectrum(weights * unit, k="all").values, laplacian_values(weights), atol=1e-12
    )


@given(connected_weights())
def test_uncentred_type_i_has_qin_and_rohes_values(weights):
    method = {"estimator": {"name": "laplace", "tau": 2}, "gmatrix": "uncentred"}
    root, n, volume = np.sqrt(weights.sum(axis=1) + 2), len(weights), weights.sum()
    expected = (
        np.linalg.eigvalsh(weights / np.outer(root, root))[-2::-1] * (volume + 2 * n) / volume
    )
    assert_allclose(grafkit.spectrum(weights, method, "all").values, expected, atol=1e-12)


def test_stein_records_its_tau_and_the_solver(karate):
    method = grafkit.spectrum(karate, "Type-II").method
    assert method.estimator.tau == pytest.approx(1.3705547653)
    assert method.decomposition.name == "dense"


def test_stein_is_the_mle_on_a_regular_graph():
    assert grafkit.spectrum(nx.cycle_graph(7), "Type-II").method.estimator.tau == 0


@pytest.mark.parametrize(
    ("rule", "tau"),
    [("kt", 0.5), ("perks", 1 / 34), ("minimax", 156**0.5 / 34), ("mean-degree", 156 / 34)],
)
def test_named_rules_for_tau(karate, rule, tau):
    pmf = grafkit.spectrum(karate, {"estimator": {"name": "laplace", "tau": rule}}).pmf
    assert_allclose(pmf, (karate.sum(axis=1) + tau) / (156 + 34 * tau))


def test_simple_good_turing_follows_the_power_law_fit(karate):
    # No count on this graph is large enough for Turing's own estimate to be used.
    degrees = karate.sum(axis=1)
    seen, counts = np.unique(degrees, return_counts=True)
    padded = [0, *seen, 2 * seen[-1] - seen[-2]]
    density = [2 * count / (padded[i + 2] - padded[i]) for i, count in enumerate(counts)]
    slope = np.polyfit(np.log(seen), np.log(density), 1)[0]
    expected = degrees * (1 + 1 / degrees) ** (slope + 1)
    assert_allclose(grafkit.spectrum(karate, "Good-Turing").pmf, expected / expected.sum())


def test_raw_good_turing_refuses_zeros_or_fills_them(karate):
    raw = {"name": "good-turing", "variant": "raw"}
    with pytest.raises(grafkit.IncompatibleError, match="probability 0 to 5 of 34"):
        grafkit.spectrum(karate, {"estimator": raw})
    degrees = karate.sum(axis=1)
    printed = np.array([(d + 1) * np.sum(degrees == d + 1) / np.sum(degrees == d) for d in degrees])
    assert printed.sum() / 156 == pytest.approx(0.756, abs=1e-3)
    filled = np.where(printed > 0, printed, degrees)
    assert_allclose(
        grafkit.spectrum(karate, {"estimator": raw | {"gaps": "keep"}}).pmf, filled / filled.sum()
    )


def test_good_turing_says_when_it_rounds(karate):
    assert noticed(grafkit.spectrum(karate * 1.3, "Good-Turing"), "rounded")


def test_lp_is_orthonormal_at_high_degree():
    graph = grafkit.as_graph(nx.barabasi_albert_graph(1000, 2, seed=0))
    pmf = graph.degrees / graph.volume
    functions = grafkit.basis_functions(
        graph, np.cumsum(pmf) - pmf / 2, {"basis": {"name": "lp", "m": 200}}
    )
    assert_allclose(functions.T * pmf @ functions, np.eye(200), atol=1e-10, rtol=0)


@pytest.mark.parametrize("method", ["Laplacian", "Modularity", "LP", "Newman"])
def test_an_isolated_vertex_keeps_a_zero_row(method):
    found = grafkit.spectrum(np.pad(TOY, (1, 0)), method)
    assert_allclose(found.vectors, np.vstack([np.zeros(3), grafkit.spectrum(TOY, method).vectors]))
    assert noticed(found, "1 isolated vertex")


def test_the_gmatrix_keeps_the_row_of_an_isolated_vertex():
    with pytest.warns(UserWarning, match="isolated"):
        matrix = grafkit.classical_matrix(np.pad(TOY, (0, 1)), "modularity").toarray()
    assert_allclose(
        matrix, nx.modularity_matrix(nx.from_numpy_array(np.pad(TOY, (0, 1))), weight="weight")
    )


def test_the_toy_grafield():
    field = grafkit.grafield(TOY).toarray()
    assert_allclose([field[0, 1], field[1, 2], field[2, 3]], [22 / 8, 22 / 16, 22 / 12])
    # The quantile function is left-continuous: 2/22 still belongs to the first vertex.
    assert_allclose(
        grafkit.grafield_at(TOY, [2 / 22, 0.1, 0.5], [0.3, 0.3, 0.9]), [22 / 8, 0, 22 / 12]
    )
    assert_allclose(grafkit.basis_functions(TOY, [0.05]), [[np.sqrt(11), 0, 0, 0]])


def test_the_low_rank_kernel_misses_by_the_dropped_values(karate):
    found = grafkit.spectrum(karate, k="all")
    miss = grafkit.grafield(karate).toarray() - found.kernel(3).toarray()
    assert found.pmf @ miss**2 @ found.pmf == pytest.approx(
        np.sum(laplacian_values(karate)[3:] ** 2)
    )


def test_many_components_get_a_notice(data):
    found = grafkit.spectrum(data / "graphs/CA-GrQc.txt", k=6)
    assert_allclose(found.values, 1)
    assert noticed(found, "355 components") and noticed(found, "--largest-component")


@pytest.mark.parametrize("factored", [False, True])
def test_the_senate_values(data, factored):
    graph = grafkit.tgraph(data / "tables/senate.csv", "phi2", factored=factored)
    assert_allclose(
        grafkit.spectrum(graph, "LP", 3).values,
        [0.2555435267, 0.1027322566, 0.0456316191],
        atol=1e-9,
    )
    assert_allclose(
        grafkit.spectrum(graph, k=3).values, [0.2838474272, 0.1734672793, 0.1286259425], atol=1e-9
    )


def test_observers_wrap_the_stages(karate):
    seen = []

    class Trace:
        @hookimpl(wrapper=True)
        def grafkit_basis(self, pmf):
            functions = yield
            seen.append((len(pmf), functions.shape))
            return functions

    grafkit.spectrum(karate, "LP", observers=[Trace()])
    assert seen == [(34, (34, 15))]
