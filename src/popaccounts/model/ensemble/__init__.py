"""Intervals for a projection, from an ensemble of random draws about it.

`preparing` listens to the central run, and makes one `Ensemble` of it. `draw` takes one draw through the projected
periods, and `figures` turns the draws into quantiles. docs/methods/projection.md has the method.
"""
