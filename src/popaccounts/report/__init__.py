"""Presentation of results, from the views."""
