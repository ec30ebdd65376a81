import pytest

import popaccounts

GOOD = {"matrix": [[1, 2], [3, 4]], "row_targets": [5, 5], "column_targets": [4, 6]}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"matrix": [[1, 2], [3]]}, "arrays of numbers"),
        ({"matrix": [["one", 2], [3, 4]]}, "arrays of numbers"),
        ({"row_targets": ["five", 5]}, "arrays of numbers"),
        ({"row_targets": [10]}, "one target for each row"),
        ({"tolerance": float("nan")}, "tolerance"),
        ({"tolerance": -1}, "tolerance"),
        ({"max_iterations": -1}, "max_iterations"),
    ],
)
def test_a_mistake_is_an_input_error(mistake, message):
    with pytest.raises(popaccounts.InputError, match=message):
        popaccounts.balance(**GOOD | mistake)
