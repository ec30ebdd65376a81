"""Add the tables that let a run store less: counted migrants only as cells, and projected periods only as sums."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table("known_cells", *_columns(sa.Integer, "run_id account_no method_id"))
    op.create_table(
        "cohort_outcomes",
        *_columns(sa.Integer, "run_id account_no region_no final_age_id"),
        *_columns(sa.Double, "survivors starters starter_deaths"),
    )


def _columns(kind: type[sa.types.TypeEngine[Any]], names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names.split()]
