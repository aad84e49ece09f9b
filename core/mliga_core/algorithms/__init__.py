"""One module per algorithm.

Each has a `State`, a `begin(state)` that builds the first schedule and an `iterate(state)` that
runs one iteration. One with a memory also has a `receive(state)` for the migrant in its inbox.
"""
