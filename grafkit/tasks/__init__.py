"""What people do with a graph or a series. Private: use the names in `grafkit`."""
