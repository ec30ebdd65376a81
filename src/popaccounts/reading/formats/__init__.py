"""The first step of reading: from a file of any format to a grid of text, like a spreadsheet's.

`reader` tells the format from the content, and passes the file to the module for that format. Nothing here knows what
the cells mean, or even which row is the header.
"""
