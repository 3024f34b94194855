"""Reading and writing files. Private: use the names in `grafkit` and `grafkit.plugin`."""
