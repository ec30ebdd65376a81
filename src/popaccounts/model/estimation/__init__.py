"""The machinery around the four steps of `model/core.py`: sparse flows, variants of the steps, and the loop.

An estimator is a way to fill the unknown cells of some accounts. It makes one round at a time, and `iteration.iterate`
repeats its rounds until nothing moves.
"""
