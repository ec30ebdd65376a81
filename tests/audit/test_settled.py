import pytest

from popaccounts.audit.explanation.figures import settled
from popaccounts.audit.explanation.tree import Figure, expand


@pytest.mark.parametrize(
    ("used", "added", "is_shown"),
    [(5000, 0, False), (5000, 5e-7, False), (5000, 2e-6, True), (5000, -3, True), (2, 5e-7, True)],
)
def test_the_last_change_is_left_out_only_where_it_is_tiny_and_the_arithmetic_still_holds(used, added, is_shown):
    tree = expand(settled("exposure", used, lambda: Figure("from the cells", used + added), ("exposure",)), 1)

    operands = {child["symbol"]: child["value"] for child in tree["children"]}
    assert ("change" in operands) == is_shown
    assert eval(tree["equation"], {}, operands) == pytest.approx(used, rel=1e-9, abs=1e-9)
