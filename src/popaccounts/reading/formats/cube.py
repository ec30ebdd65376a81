"""Unfolds a cube of values, as PC-Axis and JSON-stat files hold them, into columns.

A cube has one value for every combination of its dimensions' categories, with the last dimension changing fastest.
"""

import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from popaccounts.reading.formats.columns import encode, integers
from popaccounts.reading.formats.limits import check_shape


def unfolded(name: str, texts: Sequence[str], sizes: Sequence[int], dimension: int) -> pa.DictionaryArray:
    """Make the column headed `name` that has, for each value, the text of its category in one `dimension`.

    `sizes` gives the number of categories in each dimension, and `texts` has one text for each in the chosen one.
    """
    which = np.arange(math.prod(sizes)) // math.prod(sizes[dimension + 1 :]) % sizes[dimension]
    return encode([name, *texts]).take(integers(np.concatenate([[0], which + 1])))


def cube_size(sizes: Sequence[int], file: str) -> int:
    """The number of values in a cube with dimensions of these `sizes`. Raises `InputError` if it is too large."""
    check_shape(0, len(sizes) + 1, file)
    check_shape(size := math.prod(min(count, 10**15) for count in sizes), len(sizes) + 1, file)
    return size
