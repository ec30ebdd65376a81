"""Turns a data file, or "deck", of the 1981 ABM program into the folder of a study that can run.

`reading.abm` has parsed the deck. `translation` makes settings and tables of it, `writing` saves them, and
`agreement` checks that the saved study means what the deck meant.
"""
