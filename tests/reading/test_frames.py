from decimal import Decimal

import numpy as np
import pytest

import popaccounts


@pytest.mark.parametrize("kind", [float, np.float32, Decimal])
def test_a_number_among_texts_is_never_taken_for_thousands(kind):
    def read(text):
        frame = {"year": [2000, 2000], "region": ["A", "B"], "count": [kind("1.125"), text]}
        return popaccounts.read_table(frame, "population")["value"].to_pylist()

    assert read("2.5") == [1.125, 2.5]
    # A decimal comma would make 1125 of the first.
    with pytest.raises(popaccounts.InputError, match="'2,5' is not a number"):
        read("2,5")
