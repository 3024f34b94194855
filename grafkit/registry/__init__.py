"""Plugin machinery: base classes, discovery, the registry and config documents. Private."""
