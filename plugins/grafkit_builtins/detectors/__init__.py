"""Built-in detectors.

The default one has three parts. What is measured: `features`, `breaks`, `persistence` or `shapes`,
by the model that `baseline` and `seasons` choose. How it is searched: `search`. When it stops:
`bound`.
"""
