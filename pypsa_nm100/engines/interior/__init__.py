"""The `interior` engine: a primal-dual interior-point method that factorises along time.

`solve` is the way in. `prepare` brings a program into the `form` that `newton` iterates on.
`search` runs those iterations, and `values` and `duals` turn a point of theirs into an answer
that can be certified. docs/engines.md has a picture.
"""
