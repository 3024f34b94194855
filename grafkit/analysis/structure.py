"""Tasks that find structure: spectra, clusters, ranks, distances and changes."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any, Literal

import grafkit
from grafkit.analysis.task import VERTEX_DATA, PluginChoice, Task
from grafkit.base.errors import InputError
from grafkit.registry.options import option

if TYPE_CHECKING:
    from grafkit.analysis.input import Input
    from grafkit.analysis.loader import Loader


def functions(default: int | None = None) -> Any:
    return option(default, "How many functions to compute.", "-k", "--k", ge=1)


def _clusters() -> Any:
    return option(None, "How many clusters. Chosen if not given.", "-k", "--k", ge=1)


class Spectrum(Task):
    """Compute a graph's leading values and vertex coordinates."""

    name = "spectrum"
    example = 'demo:karate --method "Type-II + LP" -k 3 -o coordinates.csv'
    file_fields = ("covariates",)
    k: int | None = functions()
    covariates: str | None = option(None, f"Features of the vertices: {VERTEX_DATA}.")

    def run(self, source: "Loader", method: Any) -> Any:
        graph, covariates = source.graph_with((self.covariates, True))
        return grafkit.spectrum(graph, method, self.k, covariates=covariates)

    def offers(self) -> Collection[str]:
        return "vertices", "spectrum"


class Cluster(Task):
    """Find communities. Two-mode data is co-clustered."""

    name = "cluster"
    example = "demo:lesmis -o communities.csv"
    default_method = "Type-II"
    picks_method = True
    plugin_fields = ("partitioner",)
    file_fields = ("covariates",)
    k: int | None = _clusters()
    order: Literal["algebraic", "magnitude"] | None = option(
        None, "magnitude also finds groups that link to each other."
    )
    partitioner: PluginChoice = option(
        "auto", "How to divide the vertices; `grafkit plugins` lists the choices."
    )
    level: int = option(0, "Go so many levels finer (1) or coarser (-1) in the hierarchy.")
    covariates: str | None = option(None, f"Features of the vertices: {VERTEX_DATA}.")

    def method_to_change(self, keys: Collection[str]) -> Any:
        """Asking for another way to merge directions is not asking for another algorithm."""
        return self.partitioner.default_method if set(keys) == {"symmetrize"} else "Type-II"

    def run(self, source: "Loader", method: Any) -> Any:
        options: dict[str, Any] = {"partitioner": self.partitioner, "registry": source.registry}
        graph, options["covariates"] = source.graph_with((self.covariates, True))
        found = grafkit.cluster(graph, self.k, method, order=self.order, **options)
        return found.finer(self.level)


class PageRank(Task):
    """Rank the vertices."""

    name = "pagerank"
    example = "demo:lesmis --restart Cosette"
    default_method = "PageRank"
    file_fields = ("personalization",)
    damping: float | None = option(None, "The chance of following an edge.  [default: 0.85]")
    restart: list[str] | None = option(
        None, "Restart at this vertex. May be repeated.", metavar="VERTEX"
    )
    personalization: str | None = option(None, f"Restart weights: {VERTEX_DATA}.")

    def check(self, method: Any) -> None:
        if self.restart and self.personalization:
            raise InputError("Use --restart or --personalization, not both.")
        self._damped(method)

    def run(self, source: "Loader", method: Any) -> Any:
        graph, weights = source.graph_with((self.personalization, True))
        weights = dict.fromkeys(self.restart, 1) if self.restart else weights
        return grafkit.pagerank(graph, personalization=weights, method=self._damped(method))

    def _damped(self, method: Any) -> Any:
        overrides = {} if self.damping is None else {"estimator.damping": self.damping}
        return grafkit.load_method(method, overrides)


class Diffusion(Task):
    """Compute diffusion coordinates or distances."""

    name = "diffusion"
    example = "demo:lesmis -t 3 --from Valjean"
    t: float = option(1.0, "Steps of the random walk.", "-t", "--time", ge=0)
    k: int | None = functions()
    sources: list[str] | None = option(
        None, "Give distances from this vertex instead.", "--from", metavar="VERTEX"
    )

    def run(self, source: "Loader", method: Any) -> Any:
        if self.sources:
            return grafkit.diffusion_distances(source.graph(), self.t, self.sources, self.k, method)
        return grafkit.diffusion_map(source.graph(), self.t, self.k, method)

    def offers(self) -> Collection[str]:
        return ["vertices"] if self.sources else ["vertices", "spectrum"]


class Embed(Task):
    """Give coordinates to a table of points, or to new points beside them."""

    name = "embed"
    example = "points.csv --new more_points.csv -k 2 -o coordinates.csv"
    file_fields = ("new",)
    k: int | None = functions(2)
    new: str | None = option(
        None, "Place the points of this table, in FILE's coordinates.", metavar="FILE"
    )
    map: bool = option(False, "Refine the coordinates into a map that keeps neighbours together.")

    def run(self, source: "Loader", method: Any) -> Any:
        scale, points = source.input.scale, source.points()
        if self.map:
            graph = source.data = grafkit.point_graph(points, source.similarity("knn"), scale=scale)
            from grafkit.tasks.drawing.result import map_of

            return map_of(graph, method)
        new = self.new and grafkit.read_table(self.new, registry=source.registry, keep_order=True)
        fitted = grafkit.Nystrom.of_points(
            points, source.similarity("knn"), method, self.k, scale=scale
        )
        return fitted._placed(new) if new else fitted.spectrum

    def check(self, method: Any) -> None:
        if self.map:
            self.refuse("does nothing with --map, which has two coordinates for FILE", "k", "new")

    def check_input(self, input: "Input", similarity: Any) -> None:
        input.refuse("does nothing to embed, which takes points", "series", "vertices")
        input.refuse("does nothing to embed, which works in memory", "workers", "scheduler")

    def reads_rows(self) -> bool:
        return True

    def offers(self) -> Collection[str]:
        return [] if self.new else ["vertices" if self.map else "spectrum"]


class Compare(Task):
    """Run several methods on one graph, and tabulate how they do."""

    name = "compare"
    example = "demo:karate --truth club"
    default_method = None
    file_fields = ("truth",)
    k: int | None = _clusters()
    methods: list[Any] | None = option(
        None,
        "A method to include; may be repeated. Default: all named ones.",
        *("--method", "-m"),
        metavar="METHOD",
    )
    truth: str | None = option(None, f"Known labels: {VERTEX_DATA}.")

    def run(self, source: "Loader", method: Any) -> Any:
        graph, known = source.graph_with((self.truth, False))
        return grafkit.compare(graph, self.methods or None, self.k, known)

    def offers(self) -> Collection[str]:
        return []


class ChangePoints(Task):
    """Find where a series changes, with a p-value for each change."""

    name = "changepoints"
    example = "votes.csv --count 5 --report votes.html"
    default_method = "Newman"
    picks_method = True
    plugin_fields = ("detector",)
    count: int | None = option(None, "How many changes. Default: all significant ones.", ge=0)
    level: float = option(0.05, "The chance of a false alarm in a series with no change.")
    min_size: int | None = option(None, "The shortest segment, in rows.  [default: 5]", ge=2)
    independent: bool = option(False, "Assume that rows do not depend on earlier ones.")
    model: str | None = option(
        None, "What stays the same between changes: level, line, season, walk or shape."
    )
    period: float | None = option(None, "The length of a season or a shape, in rows.", ge=2)
    snapshots: str | None = option(
        None,
        "FILE has edges with times. Compare its graphs by hour, day, week, month, year, each "
        "time, or a length as a number.",
        metavar="PERIOD",
    )
    by: str | None = option(
        None, "The column that names each of many series, or none.", metavar="COLUMN"
    )
    detector: PluginChoice = option(
        "segments", "How to find the changes; `grafkit plugins` lists the choices."
    )
    graph: bool = option(False, "FILE is a graph whose vertices are in time order.")
    paper: bool = option(False, "Run the published procedure: LP, then k-means.")
    structure_test: bool = option(False, "Only test whether the order matters at all.")

    def check(self, method: Any) -> None:
        from grafkit.tasks.changes.detect import detector_with

        if not (self.paper or self.structure_test):
            detector_with(self.detector, **self._detector_options())
        else:
            unused = "level", "min_size", "independent", "model", "period", "snapshots", "by"
            if method is not None:
                raise InputError(
                    "--paper and --structure-test take no method. See --detector paper."
                )
            self.refuse("does nothing with --paper or --structure-test", *unused)
            if self.detector.name != type(self).model_fields["detector"].default:
                raise InputError("--paper and --structure-test take no --detector.")
        if self.structure_test:
            self.refuse("does nothing with --structure-test", "paper", "count")
        if self.graph:
            self.refuse("does nothing with --graph", "snapshots", "by")
        if self.by not in (None, "none"):
            self.refuse("does nothing with --by", "snapshots")

    def check_input(self, input: "Input", similarity: Any) -> None:
        if not self.graph:
            input.refuse("is for points, not for a series", "scale")
            input.refuse("needs --graph here", "largest_component", "points", "vertices")

    def run(self, source: "Loader", method: Any) -> Any:
        published = self.paper or self.structure_test
        if self.graph:
            data = source.graph()
        else:
            data = source.rows() if published else source.series(self.snapshots, self.by)
        missing: Any = source.input.missing or "previous"
        similarity = source.similarity("phi2" if self.paper else self.detector.default_similarity)
        if self.structure_test:
            return grafkit.structure_test(data, similarity, missing=missing)
        if self.paper:
            return grafkit.lp_changepoints(data, (self.count or 1) + 1, similarity, missing=missing)
        options = self._detector_options() | {"detector": self.detector, "missing": missing}
        return grafkit.changepoints(data, self.count, similarity, method=method, **options)

    def _detector_options(self) -> dict[str, Any]:
        return self.model_dump(
            include={"level", "min_size", "independent", "model", "period"}, exclude_defaults=True
        )

    def reads_rows(self) -> bool:
        return not self.graph

    def offers(self) -> Collection[str]:
        return []
