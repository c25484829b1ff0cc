"""Find steady states and cycles, and follow them as inputs vary.

`search` finds a family's equilibria. `following` traces any
curve; the curves are in `charts` (equilibria), `collocation` and `cycles` and `loci` (special points).
`crossings` and `normal_forms` say what happens along a curve. `branches`, `orbits` and `planes` decide what to
follow, and collect it in a `diagram`.
"""
