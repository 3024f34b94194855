"""How many clusters points have in few dimensions, from how fast a walk escapes their parts.

There, even a featureless shape has cuts of high modularity that repeat. Its rates rise smoothly.
"""

from typing import NamedTuple

import numpy as np

from grafkit import Graph, Method, Spectrum, spectrum
from grafkit.plugin import Array
from grafkit_builtins.partitioners.parts import subgraphs, weight_unit

#: Fewer points than this are no cluster: it is the usual number of neighbours.
_SMALLEST = 10
#: Points spread evenly, or as one bell, over a plane show jumps of about 2.
CLEAR_JUMP = 2.5


class Escapes(NamedTuple):
    """One minus each value of the Laplacian, ascending, with one 0 for each component."""

    rates: Array
    #: The component that each rate belongs to, and the spectra of those that were solved.
    homes: Array
    spectra: dict[int, Spectrum]

    @classmethod
    def of(cls, graph: Graph, method: Method, component: Array, more: int) -> "Escapes":
        """Enough rates for `more` clusters beyond the components."""
        sizes, spectra = np.bincount(component), {}
        homes = np.argsort(-sizes, kind="stable")[: np.sum(sizes > 1)].tolist()
        rates = [0.0] * len(homes)
        for index, part in subgraphs(graph, component, 2) if more > 0 else []:
            found = spectra[component[index[0]]] = spectrum(part, method, more, at_most=True)
            rates += np.maximum(1 - found.values, 1e-300).tolist()
            homes += [component[index[0]]] * len(found.values)
        order = np.argsort(rates, kind="stable")
        return cls(np.take(rates, order), np.take(homes, order), spectra)

    def widest_jump(self, graph: Graph, most: int) -> tuple[int, float]:
        """The k, from 2 up, after which the rates rise by the greatest factor, and that factor."""
        least = max(int(np.sum(self.rates == 0)), 2)
        most = min(least + most, max(graph.n // _SMALLEST, least + 2), len(self.rates))
        counts = np.arange(least, most)
        if not counts.size:
            return int(np.sum(self.rates == 0)), np.inf
        # No rate can be told from that of one edge out of each cluster.
        floor = counts * weight_unit(graph) / graph.volume
        jumps = (self.rates[counts] + floor) / (self.rates[counts - 1] + floor)
        return int(counts[jumps.argmax()]), float(jumps.max())
