"""What pyproject.toml cannot yet say: the C loops, and the wheel's tag."""

from setuptools import Extension, setup

SOURCES = {
    "grafkit.linalg._kernel": "grafkit/linalg/_kernel.c",
    "grafkit_builtins.partitioners._moves": "plugins/grafkit_builtins/partitioners/_moves.c",
    "grafkit_builtins.similarities._nearest": "plugins/grafkit_builtins/similarities/_nearest.c",
}
# Optional: without a compiler the install still succeeds, and each loop's twin does the work.
SETTINGS = {"extra_compile_args": ["-O3"], "py_limited_api": True, "optional": True}

setup(
    ext_modules=[Extension(name, [source], **SETTINGS) for name, source in SOURCES.items()],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
