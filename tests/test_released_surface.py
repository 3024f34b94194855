"""What a release made public may be added to, and is never lost."""

from functools import cache

import pytest

import surface
from helpers import ROOT

current = cache(surface.facts)


@pytest.mark.parametrize(
    "release", sorted(ROOT.glob("tests/stored/surface-*.txt")), ids=lambda path: path.stem
)
def test_nothing_released_is_lost(release):
    assert sorted(set(release.read_text("utf-8").splitlines()) - current()) == []
