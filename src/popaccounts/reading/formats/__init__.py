"""From a file of any format to a grid of text. Nothing here knows what the cells mean."""
