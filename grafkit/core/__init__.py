"""Algorithm 1 and what it stands on. Private: use the names in `grafkit` and `grafkit.plugin`."""
