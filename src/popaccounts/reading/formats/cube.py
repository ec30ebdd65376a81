"""Unfolds a cube of values, as PC-Axis and JSON-stat files hold them, into columns.

A cube has one value for every combination of its dimensions' categories, with the last dimension changing fastest.
"""

import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from popaccounts.reading.formats.columns import encode, integers


def unfolded(name: str, texts: Sequence[str], sizes: Sequence[int], dimension: int) -> pa.DictionaryArray:
    """Make the column headed `name` that has, for each value, the text of its category in one `dimension`.

    `sizes` gives the number of categories in each dimension, and `texts` has one text for each in the chosen one.
    """
    which = np.arange(math.prod(sizes)) // math.prod(sizes[dimension + 1 :]) % sizes[dimension]
    return encode([name, *texts]).take(integers(np.concatenate([[0], which + 1])))
