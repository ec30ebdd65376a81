"""Turns a deck of the 1981 program, once it is read, into the folder of a study that can run."""
