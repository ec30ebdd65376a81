"""Create the schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

# These columns repeat for long stretches. Telling DuckDB spares it trying each method, a quarter of a large write.
IN_RUNS = {"compression": "rle"}


def upgrade() -> None:
    op.execute(sa.schema.CreateSequence(sa.Sequence("study_ids")))
    op.execute(sa.schema.CreateSequence(sa.Sequence("run_ids")))
    op.create_table(
        "sexes",
        sa.Column("sex_id", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("label", sa.Text, nullable=False),
    )
    op.create_table(
        "initial_states",
        sa.Column("initial_state_id", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("label", sa.Text, nullable=False),
    )
    op.create_table(
        "final_states",
        sa.Column("final_state_id", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("label", sa.Text, nullable=False),
    )
    op.create_table(
        "components",
        sa.Column("component_id", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("label", sa.Text, nullable=False),
    )
    op.create_table(
        "sides",
        sa.Column("side_id", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("label", sa.Text, nullable=False),
    )
    op.create_table(
        "target_sources",
        sa.Column("source_id", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("label", sa.Text, nullable=False),
    )
    op.create_table(
        "methods",
        sa.Column("method_id", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("is_estimated", sa.Boolean, nullable=False),
        sa.Column("equation", sa.Text, nullable=False),
        sa.Column("description", sa.Text, nullable=False),
    )
    op.create_table(
        "studies",
        sa.Column("study_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("checksum", sa.Text, nullable=False),
        sa.Column("settings_text", sa.Text, nullable=False),
        sa.Column("notes", sa.Text, nullable=False),
        sa.Column("title", sa.Text),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("loaded_at", sa.DateTime, nullable=False),
        sa.UniqueConstraint("name", "version"),
    )
    op.create_table(
        "sources",
        sa.Column("study_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("source_no", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("table_name", sa.Text, nullable=False),
        sa.Column("file", sa.Text, nullable=False),
        sa.Column("checksum", sa.Text, nullable=False),
        sa.Column("row_count", sa.BigInteger, nullable=False),
        sa.ForeignKeyConstraint(["study_id"], ["studies.study_id"]),
    )
    op.create_table(
        "regions",
        sa.Column("study_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("region_no", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["study_id"], ["studies.study_id"]),
    )
    op.create_table(
        "region_groups",
        sa.Column("study_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("region_no", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("grouping_name", sa.Text, primary_key=True, autoincrement=False),
        sa.Column("group_name", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["study_id", "region_no"], ["regions.study_id", "regions.region_no"]),
    )
    op.create_table(
        "age_groups",
        sa.Column("study_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("age_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["study_id"], ["studies.study_id"]),
    )
    op.create_table(
        "inputs",
        sa.Column("study_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("source_no", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("line", sa.Integer, nullable=False),
        sa.Column("start_year", sa.SmallInteger, nullable=False, info=IN_RUNS),
        sa.Column("end_year", sa.SmallInteger, nullable=False, info=IN_RUNS),
        sa.Column("sex_id", sa.Integer, nullable=False),
        sa.Column("age_id", sa.Integer, nullable=False),
        sa.Column("initial_state_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("origin_no", sa.Integer, nullable=False),
        sa.Column("destination_no", sa.Integer, nullable=False),
        sa.Column("final_state_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("is_rate", sa.Boolean, nullable=False, info=IN_RUNS),
        sa.Column("value", sa.Double, nullable=False),
        sa.CheckConstraint("abs(value) < 'Infinity'"),
    )
    op.create_table(
        "runs",
        sa.Column("run_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("study_id", sa.Integer, nullable=False),
        sa.Column("steps", sa.Integer, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("model", sa.Text, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("overrides", sa.Text, nullable=False),
        sa.Column("history", sa.Text, nullable=False),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("scenario", sa.Text),
        sa.Column("failure", sa.Text),
        sa.Column("started_at", sa.DateTime, nullable=False),
        sa.Column("finished_at", sa.DateTime),
        sa.CheckConstraint("status IN ('running', 'complete', 'failed', 'deleted')"),
        sa.ForeignKeyConstraint(["study_id"], ["studies.study_id"]),
    )
    op.create_table(
        "notes",
        sa.Column("run_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("note_no", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.run_id"]),
    )
    op.create_table(
        "periods",
        sa.Column("run_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("start_year", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("end_year", sa.Integer, nullable=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["runs.run_id"]),
    )
    op.create_table(
        "cohorts",
        sa.Column("run_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("age_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("age_from", sa.Integer),
        sa.Column("age_to", sa.Integer),
        sa.ForeignKeyConstraint(["run_id"], ["runs.run_id"]),
    )
    op.create_table(
        "accounts",
        sa.Column("run_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("account_no", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("start_year", sa.Integer, nullable=False),
        sa.Column("cohort_id", sa.Integer, nullable=False),
        sa.Column("final_age_id", sa.Integer, nullable=False),
        sa.Column("sex_id", sa.SmallInteger, nullable=False),
        sa.ForeignKeyConstraint(["run_id", "cohort_id"], ["cohorts.run_id", "cohorts.age_id"]),
        sa.ForeignKeyConstraint(["run_id", "start_year"], ["periods.run_id", "periods.start_year"]),
        sa.ForeignKeyConstraint(["sex_id"], ["sexes.sex_id"]),
    )
    op.create_table(
        "period_options",
        sa.Column("run_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("start_year", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("initial_state_id", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("closure", sa.Text, nullable=False),
        sa.Column("death_exposure", sa.Text, nullable=False),
        sa.Column("migrant_death_rate", sa.Text, nullable=False),
        sa.Column("migrant_deaths", sa.Text, nullable=False),
        sa.Column("stayer_deaths", sa.Text, nullable=False),
        sa.Column("immigration_base", sa.Text, nullable=False),
        sa.Column("moves", sa.Text, nullable=False),
        sa.Column("birth_exposure", sa.Text, nullable=False),
        sa.Column("fertile_sex", sa.Text, nullable=False),
        sa.Column("infant_death_share", sa.Double, nullable=False),
        sa.Column("infant_migration_share", sa.Double, nullable=False),
        sa.Column("tolerance", sa.Double, nullable=False),
        sa.Column("max_iterations", sa.Integer, nullable=False),
        sa.Column("by_transitions", sa.Boolean, nullable=False),
        sa.ForeignKeyConstraint(["run_id", "start_year"], ["periods.run_id", "periods.start_year"]),
    )
    op.create_table(
        "age_shares",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("start_year", sa.Integer, nullable=False),
        sa.Column("component_id", sa.SmallInteger, nullable=False),
        sa.Column("source_no", sa.SmallInteger, nullable=False),
        sa.Column("source_start_year", sa.SmallInteger, nullable=False),
        sa.Column("source_end_year", sa.SmallInteger, nullable=False),
        sa.Column("source_age_id", sa.Integer, nullable=False),
        sa.Column("source_state_id", sa.SmallInteger, nullable=False),
        sa.Column("cohort_id", sa.Integer, nullable=False),
        sa.Column("final_age_id", sa.Integer, nullable=False),
        sa.Column("initial_state_id", sa.SmallInteger, nullable=False),
        sa.Column("share", sa.Double, nullable=False),
    )
    op.create_table(
        "coefficients",
        sa.Column("run_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("start_year", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, primary_key=True, autoincrement=False),
        sa.Column("cohort_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("final_age_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("age_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.ForeignKeyConstraint(["run_id", "start_year"], ["periods.run_id", "periods.start_year"]),
    )
    op.create_table(
        "projection_bases",
        sa.Column("run_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("start_year", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("component_id", sa.SmallInteger, primary_key=True, autoincrement=False),
        sa.Column("base_start_year", sa.Integer, primary_key=True, autoincrement=False),
        sa.ForeignKeyConstraint(["run_id", "start_year"], ["periods.run_id", "periods.start_year"]),
    )
    op.create_table(
        "knowns",
        sa.Column("run_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("account_no", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("component_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("initial_state_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("origin_no", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("destination_no", sa.Integer, nullable=False),
        sa.Column("mother_age_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("final_age_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("lender_age_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("is_rate", sa.Boolean, nullable=False, info=IN_RUNS),
        sa.Column("is_moves", sa.Boolean, nullable=False, info=IN_RUNS),
        sa.Column("is_cell", sa.Boolean, nullable=False, info=IN_RUNS),
        sa.Column("split_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("method_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("factor", sa.Double, nullable=False, info=IN_RUNS),
        sa.Column("scenario_factor", sa.Double, nullable=False, info=IN_RUNS),
        sa.Column("cap_factor", sa.Double, nullable=False, info=IN_RUNS),
        sa.Column("value", sa.Double, nullable=False),
        sa.CheckConstraint("abs(value) < 'Infinity'"),
    )
    op.create_table(
        "iterations",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("account_no", sa.Integer, nullable=False),
        sa.Column("iteration", sa.SmallInteger, nullable=False),
        sa.Column("stage", sa.Text, nullable=False),
        sa.Column("max_change", sa.Double, nullable=False),
        sa.Column("converged", sa.Boolean, nullable=False),
        sa.CheckConstraint("abs(max_change) < 'Infinity'"),
    )
    op.create_table(
        "operands",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("account_no", sa.Integer, nullable=False),
        sa.Column("iteration", sa.SmallInteger, nullable=False),
        sa.Column("initial_state_id", sa.SmallInteger, nullable=False),
        sa.Column("region_no", sa.Integer, nullable=False),
        sa.Column("age_id", sa.Integer, nullable=False),
        sa.Column("deaths", sa.Double, nullable=False),
        sa.Column("exposure", sa.Double, nullable=False),
        sa.Column("death_rate", sa.Double, nullable=False),
        sa.Column("risk", sa.Double, nullable=False),
        sa.Column("initial", sa.Double, nullable=False),
        sa.Column("final", sa.Double, nullable=False),
        sa.Column("emigrants", sa.Double, nullable=False),
        sa.Column("birth_exposure", sa.Double, nullable=False),
        sa.Column("new_exposure", sa.Double, nullable=False),
        sa.CheckConstraint("abs(death_rate) < 'Infinity'"),
        sa.CheckConstraint("abs(exposure) < 'Infinity'"),
    )
    op.create_table(
        "cell_history",
        sa.Column("run_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("account_no", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("iteration", sa.SmallInteger, nullable=False, info=IN_RUNS),
        sa.Column("initial_state_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("origin_no", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("final_state_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("destination_no", sa.Integer, nullable=False),
        sa.Column("final_age_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("mother_age_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("method_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("people", sa.Double, nullable=False),
        sa.CheckConstraint("abs(people) < 'Infinity'"),
    )
    op.create_table(
        "cells",
        sa.Column("run_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("account_no", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("initial_state_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("origin_no", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("final_state_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("destination_no", sa.Integer, nullable=False),
        sa.Column("final_age_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("mother_age_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("method_id", sa.Integer, nullable=False, info=IN_RUNS),
        sa.Column("people", sa.Double, nullable=False),
        sa.CheckConstraint("abs(people) < 'Infinity'"),
    )
    op.create_table(
        "region_sums",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("account_no", sa.Integer, nullable=False),
        sa.Column("region_no", sa.Integer, nullable=False),
        sa.Column("initial_population", sa.Double, nullable=False),
        sa.Column("births", sa.Double, nullable=False),
        sa.Column("internal_out", sa.Double, nullable=False),
        sa.Column("emigration", sa.Double, nullable=False),
        sa.Column("final_population", sa.Double, nullable=False),
        sa.Column("deaths", sa.Double, nullable=False),
        sa.Column("internal_in", sa.Double, nullable=False),
        sa.Column("immigration", sa.Double, nullable=False),
    )
    op.create_table(
        "balance_margins",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("account_no", sa.Integer, nullable=False),
        sa.Column("side_id", sa.SmallInteger, nullable=False),
        sa.Column("age_id", sa.Integer, nullable=False),
        sa.Column("region_no", sa.Integer, nullable=False),
        sa.Column("source_id", sa.SmallInteger, nullable=False),
        sa.Column("estimate", sa.Double, nullable=False),
        sa.Column("wanted", sa.Double, nullable=False),
        sa.Column("target", sa.Double, nullable=False),
        sa.Column("factor", sa.Double, nullable=False),
        sa.CheckConstraint("abs(factor) < 'Infinity'"),
    )
    op.create_table(
        "vital_rates",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("account_no", sa.Integer, nullable=False),
        sa.Column("region_no", sa.Integer, nullable=False),
        sa.Column("death_exposure", sa.Double, nullable=False),
        sa.Column("death_rate", sa.Double, nullable=False),
        sa.Column("births", sa.Double, nullable=False),
        sa.Column("birth_exposure", sa.Double, nullable=False),
        sa.Column("fertility_rate", sa.Double, nullable=False),
        sa.CheckConstraint("abs(death_rate) < 'Infinity'"),
        sa.CheckConstraint("abs(fertility_rate) < 'Infinity'"),
    )
    op.create_table(
        "age_rates",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("account_no", sa.Integer, nullable=False),
        sa.Column("region_no", sa.Integer, nullable=False),
        sa.Column("deaths", sa.Double, nullable=False),
        sa.Column("exposure", sa.Double, nullable=False),
        sa.Column("births", sa.Double, nullable=False),
        sa.Column("birth_exposure", sa.Double, nullable=False),
        sa.Column("children", sa.Double, nullable=False),
        sa.CheckConstraint("abs(exposure) < 'Infinity'"),
    )
    op.create_table(
        "parent_births",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("account_no", sa.Integer, nullable=False),
        sa.Column("region_no", sa.Integer, nullable=False),
        sa.Column("births", sa.Double, nullable=False),
        sa.CheckConstraint("abs(births) < 'Infinity'"),
    )
    op.create_table(
        "life_chances",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("account_no", sa.Integer, nullable=False),
        sa.Column("age_id", sa.Integer, nullable=False),
        sa.Column("origin_no", sa.Integer, nullable=False),
        sa.Column("destination_no", sa.Integer, nullable=False),
        sa.Column("survival", sa.Double, nullable=False),
        sa.Column("death", sa.Double, nullable=False),
        sa.Column("years_lived", sa.Double, nullable=False),
        sa.Column("rate", sa.Double, nullable=False),
        sa.Column("from_rates", sa.Boolean, nullable=False),
        sa.Column("is_substituted", sa.Boolean, nullable=False),
        sa.CheckConstraint("abs(years_lived) < 'Infinity'"),
    )
    op.create_table(
        "life_tables",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("account_no", sa.Integer, nullable=False),
        sa.Column("origin_age", sa.Integer, nullable=False),
        sa.Column("age_id", sa.Integer, nullable=False),
        sa.Column("origin_no", sa.Integer, nullable=False),
        sa.Column("region_no", sa.Integer, nullable=False),
        sa.Column("radix", sa.Double, nullable=False),
        sa.Column("survivors", sa.Double, nullable=False),
        sa.Column("deaths", sa.Double, nullable=False),
        sa.Column("years_lived", sa.Double, nullable=False),
        sa.Column("years_after_death", sa.Double, nullable=False),
        sa.Column("years_remaining", sa.Double, nullable=False),
        sa.CheckConstraint("abs(years_remaining) < 'Infinity'"),
    )
    op.create_table(
        "exact_age_births",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("account_no", sa.Integer, nullable=False),
        sa.Column("region_no", sa.Integer, nullable=False),
        sa.Column("births", sa.Double, nullable=False),
        sa.Column("birth_exposure", sa.Double, nullable=False),
        sa.CheckConstraint("abs(births) < 'Infinity'"),
    )
    op.create_table(
        "findings",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("start_year", sa.Integer, nullable=False),
        sa.Column("account_no", sa.Integer),
        sa.Column("region_no", sa.Integer),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
    )
    # DuckDB skips blocks by their ranges on its own. A BRIN index lets PostgreSQL do so, at almost no cost to COPY.
    if op.get_bind().dialect.name == "postgresql":
        op.create_index("inputs_by_source", "inputs", ["study_id", "source_no"], postgresql_using="brin")
        for table in ("knowns", "operands", "cell_history", "cells", "region_sums", "balance_margins", "vital_rates"):
            op.create_index(f"{table}_by_account", table, ["run_id", "account_no"], postgresql_using="brin")
