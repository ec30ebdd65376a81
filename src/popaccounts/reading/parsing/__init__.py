"""From named columns of text to checked rows."""
