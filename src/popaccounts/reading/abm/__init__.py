"""Turns a data file of the 1981 ABM program into a study. Table numbers are those of its manual."""
