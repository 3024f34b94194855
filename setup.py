"""What pyproject.toml cannot yet say: the C kernel, and the wheel's tag."""

from setuptools import Extension, setup

kernel = Extension(
    "grafkit.core._kernel",
    ["grafkit/core/_kernel.c"],
    extra_compile_args=["-O3"],
    py_limited_api=True,
    # Without a compiler the install still succeeds, and SciPy does the work.
    optional=True,
)
setup(ext_modules=[kernel], options={"bdist_wheel": {"py_limited_api": "cp311"}})
