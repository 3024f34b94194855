"""The contract of a whole method: it equals the dense oracle, and the theorems hold."""

from contextlib import suppress

import numpy as np

from grafkit.base.errors import ConfigError, IncompatibleError
from grafkit.core.method import Method, load_method
from grafkit.core.pipeline import Run
from grafkit.core.spectrum import Spectrum
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.testing import formulas
from grafkit.testing.graphs import dense, irregular, require_close


def check_combination(method: Method, graph: Graph | None = None) -> None:
    """Each stage is compared with its formula where we know one, and else taken at its word."""
    graph, config = graph or irregular(), method.to_dict()
    run = Run(graph, method)
    pmf, joint = run.estimate.pmf, run.estimate.joint.toarray()
    if known := formulas.estimate(config["estimator"], graph.adjacency.toarray()):
        require_close(pmf, known[0], "the pmf against its formula")
        require_close(joint, known[1], "the joint against its formula")
    pmf, joint = pmf[run.support], joint[np.ix_(run.support, run.support)]
    functions = dense(run.trial.functions)
    if (expected := formulas.basis(config["basis"], pmf)) is not None:
        require_close(functions, expected, "the basis against its formula")
    matrix = run.transform.matrix.toarray()
    if (between := formulas.vertex_form(config["gmatrix"], pmf, joint, graph.volume)) is not None:
        require_close(matrix, functions.T @ between @ functions, "the G-matrix against its formula")
    probe = np.cos(np.arange(len(matrix)))
    require_close(
        run.transform.matrix @ probe, matrix @ probe, "the G-matrix's product against its entries"
    )
    if run.transform.matrix.symmetric:
        require_close(matrix, matrix.T, "a G-matrix that claims symmetry against its transpose")

    measure = pmf if run.transform.measure is None else run.transform.measure
    few, spectra = min(3, run.reduction.available), []
    for other in in_both_orders(method)[1:]:
        with suppress(IncompatibleError):
            spectra.append(Run(graph, other).spectrum(few))
    for found in *spectra, run.spectrum(few), run.spectrum("all"):
        order = (
            "singular" if found.right_functions is not None else found.method.decomposition.order
        )
        values = formulas.solve(matrix, functions, measure, run.transform.leading_is_trivial, order)
        what = f"the first {len(found.values)} values in {order} order against the dense oracle"
        require_close(
            found.values + np.abs(values).max(),
            values[: len(found.values)] + np.abs(values).max(),
            what,
        )
        own = found.functions[run.support]
        require_close(
            own.T * measure @ own, np.eye(own.shape[1]), "orthonormality of the functions"
        )
        if (
            expected := formulas.coordinates(
                config["reconstruction"], found.values, found.functions
            )
        ) is not None:
            require_close(found.vectors, expected, "the coordinates against their formula")
    require_close(len(found.values), len(values), "the number of functions")
    if len(functions) == functions.shape[1] == graph.n and config["gmatrix"] == {
        "name": "centred",
        "symmetric_part": False,
    }:
        _check_theorems(found, pmf, joint)


def in_both_orders(method: Method) -> list[Method]:
    """The method, and then the same in the other order if its solver has that option."""
    other = "magnitude" if method.decomposition.order == "algebraic" else "algebraic"
    try:
        return [method, load_method(method, {"decomposition.order": other})]
    except ConfigError:
        return [method]


def _check_theorems(full: Spectrum, pmf: Array, joint: Array) -> None:
    require_close(
        full.kernel().toarray(),
        joint / np.outer(pmf, pmf),
        "the full Karhunen-Loeve sum against the GraField",
    )
    if full.right_functions is None and np.allclose(joint.sum(axis=1), pmf):
        steps = np.linalg.matrix_power(joint / pmf[:, None], 3)
        require_close(
            1 + full.functions * full.values**3 @ full.functions.T,
            steps / pmf,
            "the diffusion identity",
        )
