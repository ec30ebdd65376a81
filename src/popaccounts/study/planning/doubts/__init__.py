"""Checks of whether a study that can run is plausible. Each raises findings, by `Survey.doubt`."""
