"""Commands that find structure: spectra, clusters, ranks, distances and changes."""

from typing import Annotated, Any

from typer import Option

import grafkit
from grafkit.cli.app import command
from grafkit.cli.inputs import GraphInput, MethodChoice, Text, text_option
from grafkit.cli.output import Output
from grafkit.core.errors import InputError

Coordinates = Annotated[
    int | None, Option("-k", "--k", min=1, help="How many functions to compute.")
]
Clusters = Annotated[
    int | None, Option("-k", "--k", min=1, help="How many clusters. Chosen if not given.")
]
VERTEX_DATA = (
    "a vertex attribute, a column of FILE with --points, or OTHER_FILE[:COLUMN] with labels first"
)


@command('spectrum demo:karate --method "Type-II + LP" -k 3 -o coordinates.csv')
def spectrum(source: GraphInput, choice: MethodChoice, out: Output, k: Coordinates = None) -> None:
    """Compute a graph's leading values and vertex coordinates."""
    graph = source.graph()
    out.deliver(grafkit.spectrum(graph, choice.load(), k), graph)


@command("cluster demo:lesmis -o communities.csv")
def cluster(
    source: GraphInput,
    choice: MethodChoice,
    out: Output,
    k: Clusters = None,
    order: Annotated[
        Text, text_option("magnitude also finds groups that link to each other.")
    ] = None,
) -> None:
    """Find communities. Two-mode data is co-clustered."""
    graph = source.graph()
    out.deliver(grafkit.cluster(graph, k, choice.load_if_given("Type-II"), order=order), graph)  # type: ignore[arg-type]


@command("pagerank demo:lesmis --restart Cosette")
def pagerank(
    source: GraphInput,
    choice: MethodChoice,
    out: Output,
    damping: Annotated[
        float | None, Option(help="The chance of following an edge.  [default: 0.85]")
    ] = None,
    restart: Annotated[
        list[str] | None, text_option("Restart at this vertex. May be repeated.", metavar="VERTEX")
    ] = None,
    personalization: Annotated[Text, text_option(f"Restart weights: {VERTEX_DATA}.")] = None,
) -> None:
    """Rank the vertices."""
    if restart and personalization:
        raise InputError("Use --restart or --personalization, not both.")
    graph, weights = source.graph_with((personalization, True))
    method = grafkit.load_method(
        choice.load("PageRank"), {} if damping is None else {"estimator.damping": damping}
    )
    weights = dict.fromkeys(restart, 1) if restart else weights
    out.deliver(grafkit.pagerank(graph, personalization=weights, method=method), graph)


@command("diffusion demo:lesmis -t 3 --from Valjean")
def diffusion(
    source: GraphInput,
    choice: MethodChoice,
    out: Output,
    t: Annotated[float, Option("-t", "--time", min=0, help="Steps of the random walk.")] = 1,
    k: Coordinates = None,
    sources: Annotated[
        list[str] | None,
        text_option("Give distances from this vertex instead.", "--from", metavar="VERTEX"),
    ] = None,
) -> None:
    """Compute diffusion coordinates or distances."""
    graph, method = source.graph(), choice.load()
    if sources:
        out.deliver(grafkit.diffusion_distances(graph, t, sources, k, method), graph)
    else:
        out.deliver(grafkit.diffusion_map(graph, t, k, method), graph)


@command("embed points.csv --new more_points.csv -k 2 -o coordinates.csv")
def embed(
    source: GraphInput,
    choice: MethodChoice,
    out: Output,
    k: Coordinates = 2,
    new: Annotated[
        Text, text_option("Place the points of this table, in FILE's coordinates.", metavar="FILE")
    ] = None,
) -> None:
    """Give coordinates to a table of points, or to new points beside them."""
    fitted = grafkit.Nystrom.of_points(
        source.table(), source.similarity_or("knn"), choice.load(), k
    )
    out.deliver(fitted.spectrum if new is None else fitted._placed(grafkit.read_table(new)))


@command("compare demo:karate --truth club")
def compare(
    source: GraphInput,
    out: Output,
    k: Clusters = None,
    methods: Annotated[
        list[str] | None,
        text_option(
            "A method to include; may be repeated. Default: all named ones.",
            "--method",
            "-m",
            metavar="METHOD",
        ),
    ] = None,
    truth: Annotated[Text, text_option(f"Known labels: {VERTEX_DATA}.")] = None,
) -> None:
    """Run several methods on one graph, and tabulate how they do."""
    graph, known = source.graph_with((truth, False))
    out.deliver(grafkit.compare(graph, methods or None, k, known), graph)


@command("changepoints votes.csv --count 5 --report votes.html")
def changepoints(
    source: GraphInput,
    out: Output,
    count: Annotated[
        int | None, Option(min=0, help="How many changes. Default: all significant ones.")
    ] = None,
    level: Annotated[
        float, Option(help="The chance of a false alarm in a series with no change.")
    ] = 0.05,
    min_size: Annotated[
        int | None, Option(min=2, help="The shortest segment, in rows.  [default: 5]")
    ] = None,
    independent: Annotated[
        bool, Option("--independent", help="Assume that rows do not depend on earlier ones.")
    ] = False,
    ordered: Annotated[
        bool, Option("--graph", help="FILE is a graph whose vertices are in time order.")
    ] = False,
    paper: Annotated[
        bool, Option("--paper", help="Run the published procedure: LP, then k-means.")
    ] = False,
    structure: Annotated[
        bool, Option("--structure-test", help="Only test whether the order matters at all.")
    ] = False,
) -> None:
    """Find where a series changes, with a p-value for each change."""
    data = source.graph() if ordered else source.rows()
    similarity = source.similarity_or("phi2" if paper else "auto")
    missing: Any = source.missing or "previous"
    result: Any
    if structure:
        result = grafkit.structure_test(data, similarity, missing=missing)
    elif paper:
        result = grafkit.lp_changepoints(data, (count or 1) + 1, similarity, missing=missing)
    else:
        result = grafkit.changepoints(
            data,
            count,
            similarity,
            level,
            min_size=min_size,
            independent=independent,
            missing=missing,
        )
    out.deliver(result, data, similarity=similarity, missing=missing)
