"""A file goes through `bytes`, `cells` and `roles`, to `graphs` or `tables`. See `reading`."""
