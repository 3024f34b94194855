"""Built-in detectors.

The default one, `segments`, removes what is steady (`steady`, from `seasons` and `drifts`), takes
the T-graph of the rows (`coordinates`, `features`) or of windows (`shapes`), searches it (`search`)
and stops by significance (`bound`) and size (`distribution`).
"""
