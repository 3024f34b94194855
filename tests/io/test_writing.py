import csv
import json
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import grafkit
from helpers import ROOT

LABELS = ["=1+1", "@x", "-5", 'a, "b"', "Zoë"]


@pytest.fixture
def result():
    return grafkit.spectrum(grafkit.Graph(np.eye(5, k=1) + np.eye(5, k=-1), LABELS), k=2)


def test_csv_labels_stay_text(result, tmp_path):
    with pytest.warns(UserWarning, match="apostrophe before 2 labels"):
        grafkit.write_result(result, tmp_path / "r.csv")
    rows = list(csv.reader((tmp_path / "r.csv").read_text("utf-8").splitlines()))[1:]
    assert [row[0] for row in rows] == ["'=1+1", "'@x", *LABELS[2:]]
    assert_array_equal([list(map(float, row[1:])) for row in rows], result.vectors)


def test_json_parquet_and_frames_keep_labels_exactly(result, tmp_path):
    for name in "r.json", "r.parquet":
        grafkit.write_result(result, tmp_path / name)
    assert json.loads((tmp_path / "r.json").read_bytes())["labels"] == LABELS
    assert pl.read_parquet(tmp_path / "r.parquet")["label"].to_list() == LABELS
    assert list(result.to_pandas()["label"]) == LABELS


def test_a_failed_write_leaves_the_old_file(result, tmp_path, monkeypatch):
    def full_disk(self, file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "r.parquet").write_text("old")
    monkeypatch.setattr(pl.DataFrame, "write_parquet", full_disk)
    with pytest.raises(grafkit.InputError, match="No space left"):
        grafkit.write_result(result, path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


names = (
    st.text(max_size=4) | st.integers() | st.dates() | st.tuples(st.integers(), st.text(max_size=2))
)


@given(
    st.lists(names, min_size=4, max_size=4),
    st.sampled_from(["Type-II + LP", "PageRank", "Diffusion map"]),
)
def test_a_spectrum_round_trips(tmp_path_factory, labels, method):
    path = tmp_path_factory.mktemp("saved") / "s.npz"
    before = grafkit.spectrum(grafkit.Graph(np.arange(16).reshape(4, 4), labels), method)
    grafkit.save_spectrum(before, path)
    after = grafkit.load_spectrum(path)
    assert (after.labels, after.method, after.to_dict()) == (
        labels,
        before.method,
        before.to_dict(),
    )
    assert_array_equal(after.kernel().toarray(), before.kernel().toarray())


def test_format_version_1_still_opens():
    stored = grafkit.load_spectrum(ROOT / "tests/stored" / "spectrum-v1.npz")
    assert_allclose(stored.values, [0.1830127019, -0.5, -0.6830127019])
    assert stored.labels == ["a", 7, (1, "b"), date(2024, 2, 29)]
    assert stored.method == grafkit.load_method(ROOT / "tests/stored" / "method-v1.yaml")


def test_a_newer_or_damaged_spectrum_is_refused(result, tmp_path):
    np.savez(path := tmp_path / "s.npz", grafkit=np.frombuffer(b'{"version": 99}', np.uint8))
    with pytest.raises(grafkit.InputError, match="newer grafkit"):
        grafkit.load_spectrum(path)
    grafkit.save_spectrum(result, path)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(grafkit.InputError, match="damaged"):
        grafkit.load_spectrum(path)
