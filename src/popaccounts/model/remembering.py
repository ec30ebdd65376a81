"""Spares a projection from working out the same thing in every period.

A projection holds the same tables of rates from period to period, and nothing ever changes a table. So whatever follows
from one alone, such as its sparse matrix, can be kept on the table itself, and is freed with it.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from popaccounts.model.columns import Columns

Function = TypeVar("Function", bound=Callable[..., Any])


def remembered(function: Function) -> Function:
    """Keep the last result of `function` on its first argument, and give it again while the others stay equal.

    The result is shared between callers, so none may change it.
    """
    name = f"_last_{function.__qualname__}"

    @wraps(function)
    def recall(owner: Any, *arguments: Any) -> Any:
        last = vars(owner).get(name)
        if last is None or not all(map(_is_same, last[0], arguments)):
            # A result that held the table itself would make a cycle, and its memory would be freed late.
            result = function(owner.with_columns() if isinstance(owner, Columns) else owner, *arguments)
            last = [own.copy() if isinstance(own, np.ndarray) else own for own in arguments], result
            vars(owner)[name] = last
        return last[1]

    return cast(Function, recall)


def _is_same(one: Any, other: Any) -> bool:
    return np.array_equal(one, other) if isinstance(one, np.ndarray) else one is other or bool(one == other)
