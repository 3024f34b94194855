"""Each column's role is decided by evidence, and an error's advice works when followed."""

import io
import re
import shlex

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from grafkit import InputError, as_graph, changepoints, point_graph, read_graph, read_table
from helpers import noticed

PAIRS = list(nx.karate_club_graph().edges)
COUNT = len(PAIRS)
RNG = np.random.default_rng(0)
EXTRAS = {
    "edge_id": [f"e{at}" for at in range(COUNT)],
    "row": range(1, COUNT + 1),
    "relation": RNG.choice(["likes", "knows"], COUNT),
    "when": pd.date_range("2020-01-01", periods=COUNT).strftime("%Y-%m-%d"),
    "posted": 1_610_000_000_123 + RNG.integers(0, 10**9, COUNT),
    "tick": 1000 + np.sort(RNG.integers(0, 5000, COUNT)),
}


def read(text, **options):
    return read_graph(io.StringIO(text), **options)


def pairs_of(graph):
    return {
        frozenset(str(graph.labels[at]) for at in ends) for ends in zip(*graph.adjacency.nonzero())
    }


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("name", ["{}", "p{}"])
@pytest.mark.parametrize("extra", EXTRAS)
def test_the_ends_are_found_wherever_another_column_stands(extra, name, header, place):
    frame = pd.DataFrame(PAIRS, columns=["qui", "avec"]).map(name.format)
    expected = set(map(frozenset, frame.to_numpy()))
    frame.insert(place, extra, EXTRAS[extra])
    text = frame.to_csv(index=False, header=header)
    if (extra, name, header) == ("row", "{}", False) and place < 2:
        # A counter among small ids may be each vertex's one edge, with a weight after it.
        with pytest.raises(InputError, match=f"--source {2 - place} --target 3"):
            read(text)
        return
    graph = read(text)
    assert pairs_of(graph) == expected
    # Rising numbers after the ends may as well be weights in order.
    assert graph.adjacency.max() == 1 or (extra, place) == ("tick", 2)


@given(st.integers(0, 10**6), st.integers(3, 60), st.integers(2, 30))
def test_a_plain_weighted_list_is_never_misread(seed, count, n):
    rows = np.random.default_rng(seed).integers(1, [n, n, 6], (count, 3))
    try:
        graph = read("".join(f"{a} {b} {w}\n" for a, b, w in rows), directed=True)
    except InputError as error:
        assert "--" in str(error)
    else:
        assert graph.volume == rows[:, 2].sum() and set(graph.labels) == set(rows[:, :2].flat)


def test_each_candidate_of_a_refusal_can_be_had_with_its_flags():
    times = RNG.integers(100, 120, COUNT)
    text = "".join(f"{time} {a} {b + 1}\n" for time, (a, b) in zip(times, PAIRS))
    with pytest.raises(InputError, match="--source 2 --target 3") as refusal:
        read(text)
    offers = re.findall(r"\((--source [^)]*)", str(refusal.value))
    for words in map(shlex.split, offers):
        graph = read(text, **{flag[2:]: value for flag, value in zip(words[::2], words[1::2])})
        ends = np.loadtxt(io.StringIO(text), int)[:, [int(words[1]) - 1, int(words[3]) - 1]]
        assert set(graph.labels) == set(ends.flat)
    assert len(offers) >= 2


@pytest.mark.parametrize("titles", [None, ["student", "course", "grade", "taken"]])
def test_two_modes_that_count_from_1_are_kept_apart(titles):
    cells = np.argwhere(np.random.default_rng(1).random((60, 100)) < 0.3) + 1
    frame = pd.DataFrame(cells).assign(a=RNG.integers(1, 6, len(cells)), b=881250949 + cells[:, 1])
    graph = read(frame.to_csv(index=False, header=titles or False))
    assert (graph.n, graph.adjacency.max()) == (160, 5)


@pytest.mark.parametrize("titles", ["user_id,friend_id", "employee,manager", "paper,reference"])
def test_unlike_titles_alone_make_no_two_modes(titles):
    assert read(titles + "\n" + "".join(f"{a},{b}\n" for a, b in PAIRS)).n == 34


def test_a_wide_export_with_several_names_for_each_end():
    titles = (
        "#Interaction ID,Gene Interactor A,Gene Interactor B,Symbol A,Symbol B,System,Pubmed ID"
    )
    rows = [
        f"{900 + 3 * at},{a},{b},G{a},G{b},Two-hybrid,{9006895 + at % 7}"
        for at, (a, b) in enumerate(PAIRS)
    ]
    graph = read("\n".join([titles, *rows]).replace(",", "\t"))
    assert pairs_of(graph) == {frozenset(map(str, pair)) for pair in PAIRS}
    assert graph.adjacency.max() == 1


def test_distances_get_a_warning_and_an_option():
    text = "from,to,distance_km\na,b,1\nb,c,2\nc,d,4\n"
    assert noticed(read(text), "--distances") and noticed(
        read(text.replace("distance_km", "pval")), "p-values"
    )
    # The vertices' furthest neighbours are 1, 2, 4 and 4 away.
    assert_allclose(
        read(text, distances=True).adjacency.diagonal(1), np.exp(-np.array([1, 2, 4]) / 3)
    )
    line = np.abs(np.subtract.outer(*[np.array([0, 1, 3, 7, 9])] * 2))
    assert noticed(read(pd.DataFrame(line, list("abcde"), list("abcde")).to_csv()), "--distances")


def test_correlations_get_the_option_that_the_error_names():
    table = pd.DataFrame(RNG.standard_normal((20, 5)), columns=list("abcde")).corr()
    plain = table.to_numpy() - np.eye(5)
    for data in table, table.to_numpy():
        with pytest.raises(InputError, match="--negative drop or --negative absolute"):
            as_graph(data)
        assert_allclose(
            as_graph(data, negative="absolute").adjacency.toarray(), abs(plain), atol=1e-12
        )
        assert_allclose(
            as_graph(data, negative="drop").adjacency.toarray(), plain.clip(0), atol=1e-12
        )


def test_a_row_that_is_taken_for_a_comment_is_never_lost_in_silence():
    graph = read("source,target\na,b\nb,c\n# a,c\n")
    assert graph.edge_count == 2 and noticed(graph, "'# a,c'")


class Edgeframe(pd.DataFrame):
    pass


def test_forms_in_memory():
    club = nx.les_miserables_graph()
    frame, expected = nx.to_pandas_edgelist(club), as_graph(club)
    grouped = frame.groupby(["source", "target"])
    weighted = grouped.sum(), grouped.weight.sum(), frame.set_index("source"), Edgeframe(frame)
    for form in *weighted, club.edges, club.edges(data=True), list(club.edges(data="weight")):
        assert (pairs_of(as_graph(form)), as_graph(form).volume) == (pairs_of(expected), 2 * 820)
    for form in (
        PAIRS,
        set(PAIRS),
        iter(PAIRS),
        np.array(PAIRS),
        np.array(PAIRS).T,
        np.array(PAIRS).T.tolist(),
    ):
        assert pairs_of(as_graph(form)) == {frozenset(map(str, pair)) for pair in PAIRS}
    with pytest.raises(InputError, match="point_graph"):
        as_graph(RNG.random((20, 2)))


def test_a_vertex_table(write):
    edges, nodes = (
        write("source,target\n1,2\n2,3\n"),
        "Label,Id,Age\nCy,3,30\nAnn,1,\nBob,2,7\nDee,9,1\n",
    )
    graph = read_graph(edges, vertices=write(nodes, "nodes.csv"))
    assert graph.labels == ["Ann", "Bob", "Cy", "Dee"] and graph.degrees.tolist() == [1, 2, 1, 0]
    assert graph.attributes == {"Age": [None, 7, 30, 1], "id": [1, 2, 3, 9]}
    with pytest.raises(InputError, match="nodes.csv: line 6 repeats"):
        read_graph(edges, vertices=write(nodes + "Eve,1,2\n", "nodes.csv"))


STEP = np.round(RNG.standard_normal(60) + 8 * (np.arange(60) >= 40), 2)
HOURS = pd.date_range("2024-03-01", periods=60, freq="h")
CLOCKS = {
    "seconds": {"Time [s]": np.arange(60) / 4},
    "epoch": {"stamp": 1_700_000_001 + np.cumsum(RNG.integers(1, 99, 60))},
    "apart": {"Date": HOURS.strftime("%d/%m/%Y"), "Time": HOURS.strftime("%H:%M")},
    "day and hour": {"date": HOURS.strftime("%Y-%m-%d"), "hour": HOURS.hour},
    "quarters": {"Year": 2000 + np.arange(60) // 4, "Quarter": np.arange(60) % 4 + 1},
    "week first": {"week": np.arange(60) % 52 + 1, "year": 2020 + np.arange(60) // 52},
    "months": {"month": pd.period_range("2010-01", periods=60, freq="M").astype(str)},
}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("clock", CLOCKS)
def test_any_clock_is_a_label_and_puts_the_rows_in_order(clock, step):
    table = read_table(
        io.StringIO(pd.DataFrame(CLOCKS[clock] | {"y": STEP})[::step].to_csv(index=False))
    )
    assert table.columns == ["y"] and len(set(table.labels)) == 60
    assert_array_equal(table["y"], STEP)


def test_years_across_the_top_are_time_for_a_series_and_columns_for_points(write):
    path = write(
        pd.DataFrame([STEP, STEP[::-1] / 9, STEP / 2], list("abc"), range(1960, 2020)).to_csv()
    )
    assert 2000 in changepoints(path).at and point_graph(path).labels == list("abc")
    assert read_table(path, layout="across").columns == list("abc")


def test_a_parquet_title_is_no_pattern(tmp_path):
    pl.DataFrame({"^a$": [1.5, 2.5], "a": [0.5, 0.1]}).write_parquet(tmp_path / "t.parquet")
    assert read_table(tmp_path / "t.parquet")["^a$"].tolist() == [1.5, 2.5]


def test_a_workbook_with_a_cover_and_a_failed_formula(tmp_path):
    import xlsxwriter

    for failed in False, True:
        with xlsxwriter.Workbook(tmp_path / "b.xlsx") as book:
            book.add_worksheet("Intro").write_column(0, 0, ["Ties in the office", "By the staff"])
            sheet = book.add_worksheet("Sheet2")
            for at, row in enumerate(
                [["", *"abc"], ["a", 0, 1, 2], ["b", 1, 0, 3], ["c", 2, 3, 0]]
            ):
                sheet.write_row(at, 0, row)
            if failed:
                sheet.write_formula("C2", "=1/0", value="#DIV/0!")
        if not failed:
            assert read_graph(tmp_path / "b.xlsx").volume == 12
    with pytest.raises(InputError, match="C2 holds #DIV/0!"):
        read_graph(tmp_path / "b.xlsx")


def test_one_bad_weight_is_an_error_and_no_reason_to_drop_the_column():
    with pytest.raises(InputError, match="line 2, lanes: 'about 4'"):
        read("from,to,lanes\na,b,about 4\nb,c,2\nc,d,1\nd,a,5\n")
