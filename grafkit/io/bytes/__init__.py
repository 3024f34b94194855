"""Sources, archives and encodings."""
