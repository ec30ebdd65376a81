"""Reads a data file of the 1981 ABM program, which computed accounts in Fortran, as the tables of a study.

Such a file is called a deck, and each line a record, after the punched cards that it once was. `records`,
`parameters` and `deck` parse it. `stocks`, `flows` and `methods` work out what it means for a study, and `tidy` lays
out the rows. Table numbers and the short names of parameters are those of the program's manual.
"""
