"""What stands above the noise in a graph's spectrum, by the Bethe Hessian.

After Saade, Krzakala and Zdeborova (2014). With r^2 = sum(d^2) / sum(d) - 1 and tau = r^2 - 1, a
random graph with these degrees has no value of the Type-I matrix above 1 / r but the trivial one.
"""

from functools import cached_property

import numpy as np

from grafkit import Graph, Method, Spectrum, spectrum
from grafkit.plugin import Array, Sparse
from grafkit_builtins.partitioners.ladder import LARGE
from grafkit_builtins.partitioners.parts import weight_unit, weights_of

NAME = "Bethe Hessian"
#: Below this size, LAPACK gives the values sooner than the pipeline can start.
_SMALL = 300
_HANDFUL = 16
#: Together they raise a value a quarter above the noise a thousandfold.
_DEGREES = 6, 6


class Bethe:
    """The leading `most` values of a connected graph, the trivial one aside."""

    def __init__(self, graph: Graph, most: int, order: str = "algebraic") -> None:
        self.graph, self.most, self.order = graph, min(most, graph.n - 1), order
        unit = _noise_unit(graph)
        # A path or a cycle has r = 1, where nothing can stand out.
        self._branching = max(float(graph.degrees / graph.volume @ graph.degrees) / unit - 1, 1.0)
        self.tau = (self._branching - 1) * unit
        self.noise = self._branching**-0.5

    @cached_property
    def spectrum(self) -> Spectrum:
        method = Method.model_validate(
            {
                "name": NAME,
                "estimator": {"name": "laplace", "tau": self.tau},
                "gmatrix": "uncentred",
                # Rough values only err downwards, so they cannot invent a community.
                "decomposition": {"tol": 0.05, "order": self.order},
            }
        )
        return spectrum(self.graph, method, self.most)

    @cached_property
    def functions(self) -> Array:
        """The trivial one first."""
        if self._is_large:
            return self._amplified[1]
        return np.column_stack([np.ones(self.graph.n), self.spectrum.functions])

    @property
    def _is_large(self) -> bool:
        weights = weights_of(self.graph)
        return weights is not None and weights.nnz > LARGE and self.order == "algebraic"

    @cached_property
    def _amplified(self) -> tuple[Array, Array]:
        """What clears the noise grows under a polynomial that is small within it.

        A solver would spend most of its time on the first values that do not.
        """
        scale = (self.graph.degrees + self.tau) ** -0.5
        matrix = self.graph.operator.scaled(scale, scale)
        block = np.random.default_rng(0).standard_normal((self.graph.n, self.most + 1), np.float32)
        for degree in _DEGREES:
            block = matrix.chebyshev(block, degree, -self.noise, self.noise)
            squares, axes = np.linalg.eigh((wide := block.astype(float)).T @ wide)
            block = block @ (axes / np.sqrt(np.maximum(squares, 1e-14 * squares[-1]))).astype(
                np.float32
            )
        values, axes = np.linalg.eigh(block.T @ matrix.chebyshev(block, 1, -1, 1))
        return values[-2::-1], block @ axes[:, ::-1] * scale[:, None].astype(np.float32)

    @cached_property
    def values(self) -> Array:
        graph = self.graph
        if self._is_large:
            return self._amplified[0]
        if graph.n <= _SMALL and self.order == "algebraic":
            root, weights = np.sqrt(graph.degrees + self.tau), weights_of(graph)
            return np.linalg.eigvalsh(weights.toarray() / np.outer(root, root))[-2::-1][: self.most]  # type: ignore[union-attr]
        values = self.spectrum.values * graph.volume / (graph.volume + graph.n * self.tau)
        return values if self.order == "algebraic" else np.abs(values)

    @property
    def count(self) -> int:
        """How many communities show."""
        return 1 + int(np.sum(self.values > self.noise))


def _noise_unit(graph: Graph) -> float:
    """The variance of a weight over its mean.

    The theory is for sparse graphs of counts. A table of similarities, or a handful of vertices,
    is dense and may vary far less, so there the variance is measured.
    """
    unit, pmf, entries = (
        weight_unit(graph),
        graph.degrees / graph.volume,
        graph.operator.count_entries(),
    )
    if entries and graph.n > _HANDFUL:
        equal = unit * entries[0] < (1 + 1e-9) * graph.volume
        if equal or entries[0] < graph.n**2 / 10:
            return unit
    squares = pmf @ pmf
    # The mean square about what the degrees give by chance, the empty diagonal aside.
    scatter = unit - 2 * pmf @ (graph.operator @ pmf) + graph.volume * (squares**2 - np.sum(pmf**4))
    # With this margin, it takes over only where more than a third of all pairs are joined.
    return float(np.clip(1.5 * scatter, 1e-9 * unit, unit))


def strongest_test(graph: Graph, most: int) -> Bethe:
    """On the weights, or on which pairs are joined at all if a few heavy ones hide more."""
    test, weights = Bethe(graph, most), weights_of(graph)
    if test.count > test.most or weights is None or weight_unit(graph) < 1.5 * weights.data.mean():
        return test
    bare = Bethe(graph.with_operator(Sparse(weights.sign(), True)), most)
    return bare if bare.count > test.count else test
