"""Algorithm 1. Start at `pipeline`. Private: use the names in `grafkit` and `grafkit.plugin`."""

from grafkit.core import hookspecs  # noqa: F401  (it declares the hooks to the registry)
