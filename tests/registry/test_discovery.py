import os
import zipfile

import pytest

import grafkit
import grafkit.plugin
from helpers import ROOT, run_python


@pytest.mark.parametrize(
    "foreign",
    [b"[a]\nx = y\nx = z\n", b"[a]\nx = y:z%s\n", "[a]\nx = y # é\n".encode(), b"\xff no section"],
)
def test_no_foreign_file_hides_a_plugin(foreign, tmp_path):
    for name, text in ("aaa", foreign), ("mine", b"[b]\nb=1\nb=2\n[grafkit]\nm = mine:METHOD\n"):
        (info := tmp_path / f"{name}-1.dist-info").mkdir()
        (info / "entry_points.txt").write_bytes(text)
    (tmp_path / "mine.py").write_text("METHOD = {'name': 'Mine'}")
    code = (
        "import sys, pathlib, grafkit\n"
        "sys.path[:0] = [pathlib.Path('.'), sys.argv[1], sys.argv[1] + '/mine.py']\n"
        "found = grafkit.Registry.discover(strict=True)\n"
        "print(found.find('method', 'mine').package, found.find('basis', 'lp').package)"
    )
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert run_python(code, tmp_path, env=os.environ | ascii_only).stdout == "mine grafkit\n"


def test_a_zipped_package_is_found(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "z.zip", "w") as archive:
        archive.writestr("zipped-1.dist-info/entry_points.txt", "[grafkit]\nm = zipped:METHOD\n")
        archive.writestr("zipped.py", "METHOD = {'name': 'Zipped'}")
    monkeypatch.syspath_prepend(tmp_path / "z.zip")
    assert grafkit.Registry.discover().find("method", "zipped").package == "zipped"


def test_a_later_built_in_gives_way_and_a_released_one_does_not():
    registry = grafkit.Registry.discover()
    registry.add({"name": "Later"}, package="grafkit")
    registry.add({"name": "later"}, package="stranger")
    assert registry.find("method", "later").package == "stranger"
    released = (ROOT / "tests/stored/surface-b1cdae5.txt").read_text("utf-8").splitlines()
    for kind in "method", "reader", "similarity", "estimator", "basis", "decomposition":
        for entry in grafkit.Registry.discover().entries(kind):
            assert entry.gives_way == (f"{kind} {entry.name}" not in released)
