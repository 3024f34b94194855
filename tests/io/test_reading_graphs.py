import gzip
import io

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.io
import scipy.sparse as sp
import xlsxwriter
from numpy.testing import assert_allclose, assert_array_equal

from grafkit import InputError, read_graph
from helpers import noticed

# Vertices, edges of the simple undirected graph, components, directed: as the data's README has it.
PUBLIC = {
    "graphs/polblogs.gml": (1490, 16715, 268, True),
    "graphs/polblogs-edges.csv": (1222, 16714, 1, False),
    "graphs/football.gml": (115, 613, 1, False),
    "graphs/adjnoun.gml": (112, 425, 1, False),
    "graphs/email-Eu-core.txt": (1005, 16064, 20, True),
    "graphs/citeseer_edges.txt": (3327, 4552, 438, False),
    "graphs/CA-GrQc.txt": (5242, 14484, 355, False),
    "graphs/wiki-Vote.txt": (7115, 100762, 24, True),
    "formats/crisis-edges.csv": (96, 273, 1, False),
    "formats/celegans.gexf": (306, 2148, 10, False),
    "formats/v1_3.gexf": (2, 1, 1, False),
    "formats/karate_newman.gml": (34, 78, 1, False),
    "formats/celegansneural_newman.gml": (297, 2148, 1, True),
    "formats/java_library.graphml": (6, 7, 1, False),
    "formats/quakers_gephi.graphml": (96, 162, 1, False),
    "formats/out.moreno_lesmis": (77, 254, 1, False),
    "formats/foodweb-baydry.konect": (128, 2106, 1, True),
    "formats/karate.mtx": (34, 78, 1, False),
    "formats/zachary.net": (34, 78, 1, False),
    "formats/cities_excel.csv": (28, 378, 1, False),
}


@pytest.mark.parametrize("name", PUBLIC)
def test_public_files_have_their_counts(name, data):
    graph = read_graph(data / name)
    simple = sp.triu(graph.adjacency + graph.adjacency.T, 1).nnz
    assert (graph.n, simple, graph.components.max() + 1, graph.directed) == PUBLIC[name]


def test_public_matrices(data):
    assert read_graph(data / "formats/r_write_csv.csv").adjacency.nnz == 745
    path = data / "formats/Ragusa16.mtx"
    assert_array_equal(read_graph(path).adjacency.toarray(), scipy.io.mmread(path).toarray())
    with pytest.raises(InputError, match="negative weight"):
        read_graph(data / "formats/lund_a.mtx")
    assert noticed(read_graph(data / "graphs/polblogs.gml"), "Merged 65 repeated edges")


def as_edges(graph):
    entries = sp.coo_array(graph.adjacency)
    return {(graph.labels[i], graph.labels[j]): w for i, j, w in zip(*entries.coords, entries.data)}


def both_ways(edges):
    return edges | {(b, a): weight for (a, b), weight in edges.items()}


CLEAN = 'source,target,weight\nZoë,"Lee, Jo",1.5\n"Lee, Jo",Åsa,2\nÅsa,Zoë,1250.25\nBo,Zoë,4\n'
EDGES = both_ways(
    {("Zoë", "Lee, Jo"): 1.5, ("Lee, Jo", "Åsa"): 2, ("Åsa", "Zoë"): 1250.25, ("Bo", "Zoë"): 4}
)
BODY = CLEAN.partition("\n")[2]
SEMICOLONS = "Von;Nach;Gewicht\nZoë;Lee, Jo;1,5\nLee, Jo;Åsa;2\nÅsa;Zoë;1.250,25\nBo;Zoë;4\n"
FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "no last newline": CLEAN.strip(),
    "no header": BODY,
    "upper case": "SOURCE,TARGET,WEIGHT\n" + BODY,
    "unknown language": "lähtö,määränpää,voima\n" + BODY,
    "semicolons": SEMICOLONS,
    "excel's hint": "sep=;\n" + SEMICOLONS,
    "tabs": SEMICOLONS.replace(";", "\t"),
    "spaces": 'Zoë  "Lee, Jo" 1.5\n "Lee, Jo"\tÅsa 2\nÅsa Zoë 1250.25 \nBo Zoë 4\n',
    "title": "Who writes to whom\n\n" + CLEAN,
    "spreadsheet title": "Letters,,\n,,\n" + CLEAN + ",,\n",
    "comments": "# letters\n" + CLEAN.replace("Bo,", "# and then\n\nBo,"),
    "stray spaces": CLEAN.replace(',"', ', "').replace('",', '" , ').replace("\n", " \n"),
    "thousands": CLEAN.replace("1250.25", '"1,250.25"'),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "totals": CLEAN + "Total,,1257.75\n",
    "row numbers": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
    "gephi": (
        'Weight,Type,Target,Id,Source\n1.5,Undirected,Zoë,0,"Lee, Jo"\n'
        '2,Undirected,"Lee, Jo",1,Åsa\n1250.25,Undirected,Åsa,2,Zoë\n4,Undirected,Bo,3,Zoë\n'
    ),
    "both directions": CLEAN + '"Lee, Jo",Zoë,1.5\nÅsa,"Lee, Jo",2\nZoë,Åsa,1250.25\nZoë,Bo,4\n',
    "matrix": (
        ',Zoë,"Lee, Jo",Åsa,Bo\nZoë,0,1.5,1250.25,4\n"Lee, Jo",1.5,0,2,0\n'
        "Åsa,1250.25,2,0,0\nBo,4,0,0,0\n"
    ),
    "R's titles": (
        '"","Zoë","Lee..Jo","Åsa","Bo"\n"Zoë",NA,1.5,1250.25,4\n"Lee, Jo",1.5,NA,2,0\n'
        '"Åsa",1250.25,2,NA,0\n"Bo",4,0,0,NA\n'
    ),
    "write.table": (
        '"Zoë" "Lee, Jo" "Åsa" "Bo"\n"Zoë" 0 1.5 1250.25 4\n"Lee, Jo" 1.5 0 2 0\n'
        '"Åsa" 1250.25 2 0 0\n"Bo" 4 0 0 0\n'
    ),
    "one triangle": (
        'name,Zoë,"Lee, Jo",Åsa,Bo\nZoë,,,,\n"Lee, Jo",1.5,,,\nÅsa,1250.25,2,,\nBo,4,0,0,\n'
    ),
    "titles only": 'Zoë,"Lee, Jo",Åsa,Bo\n0,1.5,1250.25,4\n1.5,0,2,0\n1250.25,2,0,0\n4,0,0,0\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(form, write):
    graph = read_graph(write(FORMS[form]))
    assert as_edges(graph) == EDGES and not graph.directed


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Москва", "Самара", "Казань"]),
        ("cp1250", ["Łódź", "Gdańsk", "Świnoujście"]),
        ("cp932", ["とうきょう", "おおさか", "なごや"]),
    ],
)
def test_windows_code_pages_are_told_apart(encoding, names, write):
    text = "source,target\n{0},{1}\n{1},{2}\n".format(*names)
    graph = read_graph(write(text.encode(encoding)))
    assert graph.labels == names and noticed(graph, "--encoding")


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("2 0\n0 1\n", [0, 1, 2]),
        ("10 9\n9 1000000000000000\n", [9, 10, 10**15]),
        ("NA,null\nnull,007\n007,7\n7,1e3\n", ["NA", "null", "007", "7", "1e3"]),
        ("10 007\n7 10\n", ["007", "7", "10"]),
        ("1 99999999999999999999999\n1 2\n", ["1", "2", "99999999999999999999999"]),
        ("#a,#b\n#b,c\n# a comment\n", ["#a", "#b", "c"]),
        ("#source,target\n1,2\n2,3\n#3,4\n", [1, 2, 3]),
        ("gene_a,gene_b\nx,y\ny,z\n", ["x", "y", "z"]),
        ("a b\n", ["a", "b"]),
        ("1 2 # first\n2 3\n", [1, 2, 3]),
        ("0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0\n", [0, 1, 2, 3]),
        ("% bip unweighted\n1 1\n2 1\n", ["row 1", "row 2", "column 1"]),
    ],
)
def test_labels_are_kept_as_typed(text, labels, write):
    assert read_graph(write(text)).labels == labels


@pytest.mark.parametrize(
    ("text", "options", "edges", "notice"),
    [
        ("1 2\n2 1\n2 3\n", {}, {(1, 2): 1, (2, 1): 1, (2, 3): 1}, "Read as directed"),
        ("1 2\n2 3\n3 3\n", {}, both_ways({(1, 2): 1, (2, 3): 1, (3, 3): 1}), "--directed"),
        ("1 2\n1 2\n", {"directed": True}, {(1, 2): 2}, "Merged 1 repeated edge"),
        (
            "1 2 3\n2 1 5\n",
            {"directed": False, "repeats": "max"},
            both_ways({(1, 2): 5}),
            "largest",
        ),
        ("1 2 0\n2 3 1\n", {}, both_ways({(2, 3): 1}), "weight 0"),
        (
            "Source,Target,Type\n1,2,Directed\n2,3,Undirected\n",
            {},
            {(1, 2): 1, (2, 3): 1, (3, 2): 1},
            "both ways",
        ),
        ("from,to,year\n1,2,1999\n", {}, both_ways({(1, 2): 1}), "unweighted"),
        ("Ann,Bo\nBo,ann\n", {}, both_ways({("Ann", "Bo"): 1, ("Bo", "ann"): 1}), "kept apart"),
    ],
)
def test_each_choice_has_a_notice(text, options, edges, notice, write):
    graph = read_graph(write(text), **options)
    assert as_edges(graph) == edges and noticed(graph, notice)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("source,target\n", "no rows of data"),
        ("1 2\n2 3\n\n4\n5 6\n", "line 4: the edge there has no target"),
        ("a,b\nb,c\nc,d,e\nd,e\n", "line 3 has 3 fields"),
        ('a,b\n"b,c\nc,d\n', "line 2 has a stray or unclosed quote"),
        (
            "source,target,weight\na,b,about 2\nb,c,1\nc,d,1\nd,e,1\ne,f,1\n",
            "line 2, weight: 'about 2' is not",
        ),
        ("a,b,1\nb,c,-2\n", "from 'b' to 'c' has the negative weight -2"),
        ("a,b,1\nb,c,NaN\n", "from 'b' to 'c'"),
        ("0 1 1\n1 0 1\n1 1 0\n", "--layout"),
        ("1 2 482040961\n3 4 1982155839\n", "--weight none"),
        ("a\tb\t1,250\nb\tc\t3\n", "--decimal"),
        ("x,y,z\n0.5,0.25,3\n1.5,2.5,4\n", "--points"),
        (b"\x00\x01\x00\x00\x02\xff", "not text"),
    ],
)
def test_errors_name_the_cause_and_the_place(text, message, write):
    with pytest.raises(InputError, match=f"input.csv: .*{message}"):
        read_graph(write(text))


def write_xlsx(graph, path):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Empty")
        sheet = book.add_worksheet()
        sheet.write("B1", "Scenes shared")
        for row, edge in enumerate(
            [("Source", "Target", "Weight"), *graph.edges(data="weight")], 2
        ):
            sheet.write_row(row, 1, edge)


def with_igraph(kind):
    def save(graph, path):
        peer = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
        if kind == "pajek":
            peer.vs["id"] = peer.vs["name"]
        peer.write(str(path), format=kind)

    return save


WRITERS = {
    "nx.gml": nx.write_gml,
    "nx.graphml": nx.write_graphml,
    "nx.gexf": nx.write_gexf,
    "nx.net": nx.write_pajek,
    "nx.edgelist": nx.write_edgelist,
    "weighted.txt.gz": nx.write_weighted_edgelist,
    "igraph.gml": with_igraph("gml"),
    "igraph.graphml": with_igraph("graphml"),
    "igraph.net": with_igraph("pajek"),
    "edges.csv": lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path),
    "edges.parquet": lambda graph, path: nx.to_pandas_edgelist(graph).to_parquet(path),
    "matrix.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "matrix.parquet": lambda graph, path: nx.to_pandas_adjacency(graph).to_parquet(path),
    "edges.xlsx": write_xlsx,
}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", WRITERS)
def test_files_from_other_libraries(name, directed, tmp_path):
    peer = nx.les_miserables_graph()
    if directed:
        peer = nx.DiGraph(
            [*peer.edges(data=True), ("Myriel", "Napoleon", {"weight": 0.1234567890123})]
        )
    WRITERS[name](peer, tmp_path / name)
    expected = {(a, b): weight for a, b, weight in peer.edges(data="weight")}
    for file in tmp_path / name, io.BytesIO((tmp_path / name).read_bytes()):
        graph = read_graph(file)
        assert as_edges(graph) == (expected if directed else both_ways(expected))
        assert graph.directed == directed


ARRAYS = {
    "a.npy": np.save,
    "a.npz": lambda path, array: sp.save_npz(path, sp.csc_array(array)),
    "b.npz": lambda path, array: np.savez_compressed(path, array),
    "a.mtx": lambda path, array: scipy.io.mmwrite(path, sp.coo_array(array)),
    "dense.mtx": scipy.io.mmwrite,
    "a.txt": np.savetxt,
    "a.csv": lambda path, array: pd.DataFrame(array).to_csv(path),
    "b.csv": lambda path, array: pd.DataFrame(array).to_csv(path, index=False),
    "edges.npy": lambda path, array: np.save(path, np.argwhere(array)),
    "edges.parquet": lambda path, array: pl.DataFrame(np.argwhere(array)).write_parquet(path),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_unlabelled_arrays(name, karate, tmp_path):
    ARRAYS[name](tmp_path / name, karate)
    assert_allclose(read_graph(tmp_path / name).adjacency.toarray(), karate)


@pytest.mark.parametrize("writer", ["nx.gml", "nx.graphml", "nx.gexf"])
def test_vertex_attributes_are_kept(writer, tmp_path):
    peer = nx.karate_club_graph()
    WRITERS[writer](peer, tmp_path / writer)
    assert read_graph(tmp_path / writer).attributes["club"] == [
        club for _, club in peer.nodes(data="club")
    ]


@pytest.mark.parametrize(
    ("text", "n", "edges", "attributes"),
    [
        (
            '*Vertices 4\n*Arcs :1 "a"\n1 2\n*Arcs :2 "b"\n2 3 2.5 c Red\n',
            4,
            {(1, 2): 1, (2, 3): 2.5},
            {},
        ),
        (
            "*Network n\n*Vertices 2\n*Edges\n1 2\n*Partition p\n*Vertices 2\n5\n6\n",
            2,
            both_ways({(1, 2): 1}),
            {"p": [5, 6]},
        ),
        (
            "*vertices 3 1\n*matrix\n0 4\n",
            3,
            both_ways({(1, 3): 4}),
            {"mode": ["row", "column", "column"]},
        ),
        ("*Vertices 3\n*Edgeslist\n1 2 3\n", 3, both_ways({(1, 2): 1, (1, 3): 1}), {}),
        (
            'graph [ node [ id 1 label "x" ] node [ id 2 label "x" ] edge [ source 1 target 2 ] '
            "edge [ source 1 target 2 ] ]",
            2,
            both_ways({(1, 2): 2}),
            {"label": ["x", "x"]},
        ),
    ],
)
def test_pajek_and_gml_have_exactly_their_vertices(text, n, edges, attributes, write):
    graph = read_graph(write(text))
    assert (graph.n, as_edges(graph), graph.attributes) == (n, edges, attributes)


def test_matrix_market_asks_scipy_for_an_array(write, monkeypatch):
    def without_the_old_default(file, *, spmatrix, read=scipy.io.mmread):
        return read(file, spmatrix=spmatrix)

    monkeypatch.setattr(scipy.io, "mmread", without_the_old_default)
    text = "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 3\n"
    assert read_graph(write(text)).volume == 6
