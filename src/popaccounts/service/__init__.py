"""Pulls inputs from the store, steps a model, and commits each iteration."""
