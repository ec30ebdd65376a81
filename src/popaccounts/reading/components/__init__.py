"""Splits a file of components of change into the tables that it holds.

Offices publish stocks, births, deaths and migrants side by side in one file. `vocabulary` knows their names for these,
`layout` finds which column holds what, and `places` makes the regions' codes and names. `choice` decides which
components are used, `cutting` makes a grid of each, and `splitting` shapes those as ordinary tables. `levels` then
takes out the rows of larger areas, which would count people twice. `recognition` tells such a file from others at a
glance.
"""
