import jsonschema
import pytest
from numpy.testing import assert_allclose

import grafkit
from helpers import laplacian_values, noticed, registry_with


@pytest.mark.parametrize("estimator", [{"tau": 2}, {"name": "laplace", "tau": 2}])
def test_options_are_changed_and_the_rest_is_inherited(karate, estimator):
    config = {"extends": "type-ii", "estimator": estimator}
    jsonschema.validate(config, grafkit.method_schema())
    found = grafkit.spectrum(karate, config, 3)
    assert_allclose(found.values, laplacian_values(karate, 2)[:3])
    assert found.method.name == "Type-II, extended"
    assert grafkit.Method(**config) == grafkit.load_method(config)


def test_another_plugin_starts_from_its_own_defaults():
    assert (
        grafkit.load_method({"extends": "Type-II", "estimator": "stein"}).estimator.smooth
        == "vertex"
    )


def test_a_named_method_may_extend_another():
    registry = registry_with({"name": "Mine", "extends": "Type-II"})
    method = grafkit.load_method("Mine + LP", registry=registry)
    assert (method.estimator.smooth, method.basis.name) == ("joint", "lp")


def test_a_borrowed_title_gets_a_notice(karate, write):
    found = grafkit.spectrum(karate, write("name: Type-II", "m.yaml"), 3)
    assert_allclose(found.values, laplacian_values(karate)[:3])
    assert noticed(found, "extends: Type-II")
    assert not grafkit.spectrum(karate, grafkit.load_method("Type-II").to_dict()).notices


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("extends: m.yaml", "circle"),
        ("extends: Type-3", "Did you mean"),
        ("extends: [a]", "name or"),
    ],
)
def test_a_wrong_parent(write, text, message):
    with pytest.raises(grafkit.ConfigError, match=f"m.yaml: extends: .*{message}"):
        grafkit.load_method(write(text, "m.yaml"))
