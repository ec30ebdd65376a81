"""Add the zones pool and adjustment, other change, Lexis triangles, and tables of several files."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "run_zones",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.run_id"), primary_key=True, autoincrement=False),
        sa.Column("region_no", sa.Integer, primary_key=True, autoincrement=False),
    )
    op.create_table(
        "source_columns",
        sa.Column("study_id", sa.Integer, sa.ForeignKey("studies.study_id"), primary_key=True, autoincrement=False),
        sa.Column("source_no", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("start_year", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("header", sa.Text, nullable=False),
    )
    _add_column("region_sums", "other_change", "DOUBLE PRECISION", "0")
    _add_column("inputs", "triangle_id", "INTEGER", "0")
    _add_column("age_shares", "source_triangle_id", "SMALLINT", "0")
    op.create_table(
        "source_files",
        sa.Column("study_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("source_no", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("file_no", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("file", sa.Text, nullable=False),
        sa.Column("checksum", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["study_id", "source_no"], ["sources.study_id", "sources.source_no"]),
    )
    op.execute("INSERT INTO source_files SELECT study_id, source_no, 0, file, checksum FROM sources")
    _add_column("inputs", "file_no", "INTEGER", "0")
    _add_column("inputs", "component_id", "INTEGER", "0")
    op.execute("ALTER TABLE age_shares ADD COLUMN share_no INTEGER")
    op.create_table(
        "spread_shares",
        *_columns(sa.Integer, "run_id account_no share_no source_sex_id region_no pool_no"),
        *_columns(sa.Integer, "schedule_id schedule_year stock_id stock_age_id"),
        *_columns(sa.Double, "weight people share"),
        sa.CheckConstraint("abs(share) < 'Infinity'"),
    )
    op.create_table(
        "hazards",
        *_columns(sa.Integer, "run_id account_no"),
        *_columns(sa.SmallInteger, "iteration initial_state_id"),
        *_columns(sa.Integer, "region_no"),
        *_columns(sa.Double, "death_hazard leaving_hazard mean_hazard"),
    )
    _add_loads()
    _add_maps()
    _add_boundary_changes()
    _add_years_lived()
    _add_fitted_matrices()
    _add_reliability()
    _add_trend_and_smoothing()
    _add_changes()
    _add_control_totals()
    _add_states()
    _add_intervals()
    _add_checksums()


def _add_checksums() -> None:
    for owner in ("study", "run"):
        op.create_table(
            f"{owner}_checksums",
            *_columns(sa.Integer, f"{owner}_id"),
            *_columns(sa.Text, "table_name column_names"),
            *_columns(sa.BigInteger, "row_count checksum"),
        )
    # This tells a run that never had checksums from one that has lost them.
    op.execute("INSERT INTO run_checksums SELECT run_id, '', '', 0, 0 FROM runs")


def _add_years_lived() -> None:
    _add_column("inputs", "is_probability", "BOOLEAN", "FALSE")
    op.create_table(
        "stated_years_lived",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.run_id"), primary_key=True, autoincrement=False),
        sa.Column("age_id", sa.Integer, primary_key=True, autoincrement=False),
        *_columns(sa.Double, "years_lived"),
    )


def _add_reliability() -> None:
    op.create_table(
        "adjustments",
        *_columns(sa.Integer, "run_id account_no component_id initial_state_id origin_no destination_no mother_age_id"),
        *_columns(sa.Integer, "method_id table_no"),
        *_columns(sa.Boolean, "is_rate is_repeat is_signed"),
        *_columns(sa.Double, "stated reconciled own_error common_error origin_weight destination_weight shift"),
        sa.CheckConstraint("abs(reconciled) < 'Infinity'"),
    )
    op.create_table(
        "region_gaps",
        *_columns(sa.Integer, "run_id account_no region_no"),
        *_columns(sa.Double, "gap gap_error multiplier gap_left"),
        sa.CheckConstraint("abs(multiplier) < 'Infinity'"),
    )
    op.create_table(
        "error_fits",
        *_columns(sa.Integer, "run_id account_no gaps"),
        *_columns(sa.Double, "squares"),
        sa.CheckConstraint("abs(squares) < 'Infinity'"),
    )
    op.create_table(
        "cell_errors",
        *_columns(sa.Integer, "run_id account_no initial_state_id origin_no final_state_id destination_no"),
        *_columns(sa.Double, "standard_error"),
        sa.CheckConstraint("abs(standard_error) < 'Infinity'"),
    )


def _add_trend_and_smoothing() -> None:
    _add_column("knowns", "trend_factor", "DOUBLE PRECISION", "1")
    op.create_table(
        "projection_pasts",
        *_columns(sa.Integer, "run_id start_year component_id past_start_year"),
        *_columns(sa.Boolean, "is_for_trend"),
    )
    op.create_table(
        "mortality_trends",
        *_columns(sa.Integer, "run_id account_no"),
        *_columns(sa.Double, "deaths score information common_slope slope"),
        sa.CheckConstraint("abs(slope) < 'Infinity'"),
    )
    op.create_table(
        "smoothed_cells",
        *_columns(sa.Integer, "run_id account_no component_id initial_state_id origin_no destination_no final_age_id"),
        *_columns(sa.Boolean, "is_rate"),
        *_columns(sa.Double, "events exposure past_events past_exposure scale dispersion value"),
        sa.CheckConstraint("abs(value) < 'Infinity'"),
    )


def _add_intervals() -> None:
    for table, key in (("growth_components", "growth_id"), ("walks", "walk_id")):
        op.create_table(
            table, sa.Column(key, sa.SmallInteger, primary_key=True, autoincrement=False), *_columns(sa.Text, "label")
        )
    op.create_table(
        "ensembles",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.run_id"), primary_key=True, autoincrement=False),
        *_columns(sa.Text, "numpy_version"),
    )
    op.create_table(
        "ensemble_areas",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.run_id"), primary_key=True, autoincrement=False),
        sa.Column("area_no", sa.Integer, primary_key=True, autoincrement=False),
        *_columns(sa.Text, "level area"),
    )
    op.create_table(
        "walk_variances",
        *_columns(sa.Integer, "run_id component_id walk_id changes"),
        *_columns(sa.Double, "prior_variance seen_variance variance"),
        sa.CheckConstraint("abs(variance) < 'Infinity'"),
    )
    for table, labels in (("population", "year area_no sex_id age_id"), ("component", "start_year area_no growth_id")):
        op.create_table(
            f"{table}_intervals",
            *_columns(sa.Integer, f"run_id {labels}"),
            *_columns(sa.Double, "low_95 low_80 median high_80 high_95"),
            sa.CheckConstraint("abs(high_95) < 'Infinity'"),
        )


def _add_changes() -> None:
    op.create_table(
        "changes",
        *_columns(sa.Integer, "run_id change_no component_id"),
        *_columns(sa.Boolean, "is_of_scenario"),
        *_columns(sa.Text, "description"),
    )
    op.create_table("change_scopes", *_columns(sa.Integer, "run_id change_no member"), *_columns(sa.Text, "dimension"))
    op.create_table(
        "change_factors",
        *_columns(sa.Integer, "run_id change_no start_year"),
        *_columns(sa.Double, "factor"),
        sa.CheckConstraint("abs(factor) < 'Infinity'"),
    )
    op.create_table(
        "change_targets",
        *_columns(sa.Integer, "run_id change_no sex_id base_year start_year end_year"),
        *_columns(sa.Text, "indicator"),
        *_columns(sa.Double, "base_value target"),
    )
    op.create_table(
        "target_steps",
        *_columns(sa.Integer, "run_id change_no start_year"),
        *_columns(sa.Double, "wanted reached"),
        *_columns(sa.Boolean, "is_scaled"),
    )


def _add_control_totals() -> None:
    _add_column("inputs", "group_no", "INTEGER", "0")
    op.create_table("control_groups", *_columns(sa.Integer, "study_id group_no region_no"), *_columns(sa.Text, "name"))
    op.create_table(
        "control_totals",
        *_columns(sa.Integer, "run_id start_year total_no group_no sex_id age_lower age_upper"),
        *_columns(sa.Double, "people"),
    )


def _add_loads() -> None:
    op.create_table(
        "loads",
        sa.Column("study_id", sa.Integer, sa.ForeignKey("studies.study_id"), primary_key=True, autoincrement=False),
        sa.Column("load_no", sa.Integer, primary_key=True, autoincrement=False),
        *_columns(sa.Text, "figures notes overrides"),
        *_columns(sa.Boolean, "is_trial"),
    )


def _add_maps() -> None:
    op.create_table(
        "maps",
        sa.Column("study_id", sa.Integer, sa.ForeignKey("studies.study_id"), primary_key=True, autoincrement=False),
        *_columns(sa.Text, "file checksum frames notes"),
    )
    op.create_table(
        "region_shapes",
        sa.Column("study_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("region_no", sa.Integer, primary_key=True, autoincrement=False),
        *_columns(sa.Text, "path"),
        *_columns(sa.Integer, "x y"),
        sa.ForeignKeyConstraint(["study_id", "region_no"], ["regions.study_id", "regions.region_no"]),
    )


def _add_boundary_changes() -> None:
    _add_column("inputs", "part_no", "INTEGER", "0")
    _add_column("inputs", "is_apportioned", "BOOLEAN", "FALSE")
    op.create_table(
        "former_regions",
        sa.Column("study_id", sa.Integer, sa.ForeignKey("studies.study_id"), primary_key=True, autoincrement=False),
        sa.Column("region_no", sa.Integer, primary_key=True, autoincrement=False),
        *_columns(sa.Text, "code"),
    )
    op.create_table(
        "region_changes",
        sa.Column("study_id", sa.Integer, sa.ForeignKey("studies.study_id"), primary_key=True, autoincrement=False),
        sa.Column("change_no", sa.Integer, primary_key=True, autoincrement=False),
        *_columns(sa.Integer, "old_no new_no year line"),
        *_columns(sa.Double, "share"),
        *_columns(sa.Text, "file"),
    )
    op.create_table(
        "moved_inputs",
        *_columns(sa.Integer, "study_id source_no start_year end_year part_no input_no file_no line"),
        *_columns(sa.Integer, "old_origin_no old_destination_no origin_no destination_no"),
        *_columns(sa.Double, "published share people all_people"),
    )


def _add_states() -> None:
    op.create_table(
        "run_states",
        sa.Column("run_id", sa.Integer, sa.ForeignKey("runs.run_id"), primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text),
        sa.Column("born_into_no", sa.Integer),
        *_columns(sa.Text, "barred_age"),
    )
    op.create_table(
        "barred_shares",
        *_columns(sa.Integer, "run_id account_no initial_state_id component_id origin_no destination_no"),
        *_columns(sa.Integer, "source_sex_id source_age_id source_state_id source_triangle_id"),
        *_columns(sa.Double, "factor"),
    )


def _add_fitted_matrices() -> None:
    op.create_table(
        "region_locations",
        sa.Column("study_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("region_no", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("latitude", sa.Double),
        sa.Column("longitude", sa.Double),
        sa.Column("file", sa.Text, nullable=False),
        sa.Column("line", sa.Integer, nullable=False),
        sa.ForeignKeyConstraint(["study_id", "region_no"], ["regions.study_id", "regions.region_no"]),
    )
    op.create_table(
        "fitted_totals",
        *_columns(sa.Integer, "run_id account_no initial_state_id component_id region_no final_age_id pattern_id"),
        *_columns(sa.Double, "added factor total scale target staying fit_factor"),
        sa.CheckConstraint("abs(fit_factor) < 'Infinity'"),
    )
    op.create_table(
        "solved_ages",
        *_columns(sa.Integer, "run_id account_no region_no method_id"),
        *_columns(sa.Double, "people"),
        sa.CheckConstraint("abs(people) < 'Infinity'"),
    )
    op.create_table(
        "pattern_groups",
        *_columns(sa.Integer, "run_id account_no source_start_year source_end_year source_sex_id source_age_id"),
    )


def _columns(kind: type[sa.types.TypeEngine[Any]], names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names.split()]


def _add_column(table: str, column: str, kind: str, so_far: str) -> None:
    """`so_far` is its value in the rows that exist. DuckDB cannot add a column and its constraint at once."""
    # The new columns of `inputs` repeat for long stretches. Told so, DuckDB tries no other compression.
    is_code = op.get_bind().dialect.name == "duckdb" and table == "inputs"
    op.execute(f"ALTER TABLE {table} ADD COLUMN {column} {kind}{' USING COMPRESSION RLE' * is_code} DEFAULT {so_far}")
    op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} DROP DEFAULT")
    op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET NOT NULL")
