"""The tables. Only Alembic creates them; a test holds the two together.

Small tables have primary and foreign keys. The large ones (inputs, knowns, operands and cells) have
none, as keys make bulk writes twenty times slower: `store.checks` tests each batch before it is
committed instead. Regions are numbered within a study, with 0 for the external zone, and accounts
within a run, so that writers never compete for ids. Codes in the large tables are 32-bit, which DuckDB
writes faster than 16-bit and compresses as well.
"""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, DateTime, Double, Integer, SmallInteger, Text

REVISION = "0003"
"""The migration that this schema describes. Naming it here spares most commands importing Alembic."""

metadata = sa.MetaData()
study_ids = sa.Sequence("study_ids", metadata=metadata)
run_ids = sa.Sequence("run_ids", metadata=metadata)

TypeOf = type[sa.types.TypeEngine[Any]]


def _key(name: str, kind: TypeOf = Integer) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def _of(kind: TypeOf, names: str, nullable: bool = False) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=nullable) for name in names.split()]


def _refers(table: str, names: str, to: str | None = None) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint(names.split(), [f"{table}.{name}" for name in (to or names).split()])


def _finite(name: str) -> sa.CheckConstraint:
    """NaN sorts above infinity in both databases, so this refuses it too."""
    return sa.CheckConstraint(f"abs({name}) < 'Infinity'")


def _lookup(name: str, key: str, *more: sa.Column[Any]) -> sa.Table:
    return sa.Table(name, metadata, _key(key, SmallInteger), *_of(Text, "label"), *more)


sexes = _lookup("sexes", "sex_id")
initial_states = _lookup("initial_states", "initial_state_id")
final_states = _lookup("final_states", "final_state_id")
components = _lookup("components", "component_id")
sides = _lookup("sides", "side_id")
target_sources = _lookup("target_sources", "source_id")
growth_components = _lookup("growth_components", "growth_id")
walks = _lookup("walks", "walk_id")
methods = _lookup("methods", "method_id", *_of(Boolean, "is_estimated"), *_of(Text, "equation description"))


def _checksums(name: str, key: str) -> sa.Table:
    """See `store.checksums`."""
    columns = *_of(Integer, key), *_of(Text, "table_name column_names"), *_of(BigInteger, "row_count checksum")
    return sa.Table(name, metadata, *columns)


study_checksums = _checksums("study_checksums", "study_id")
run_checksums = _checksums("run_checksums", "run_id")

studies = sa.Table(
    "studies",
    metadata,
    _key("study_id"),
    *_of(Text, "name checksum settings_text notes"),
    *_of(Text, "title", nullable=True),
    *_of(Integer, "version"),
    *_of(DateTime, "loaded_at"),
    sa.UniqueConstraint("name", "version"),
)
# Each reading of a study's files. It says which version a run by name takes. They are numbered within a name.
loads = sa.Table(
    "loads",
    metadata,
    _key("study_id"),
    _key("load_no"),
    *_of(Text, "figures notes overrides"),
    *_of(Boolean, "is_trial"),
    _refers("studies", "study_id"),
)
sources = sa.Table(
    "sources",
    metadata,
    _key("study_id"),
    _key("source_no", SmallInteger),
    *_of(Text, "table_name file checksum"),
    *_of(BigInteger, "row_count"),
    _refers("studies", "study_id"),
)
# A table may be read from several files. Its row in `sources` then has one name and one checksum for them all.
source_files = sa.Table(
    "source_files",
    metadata,
    _key("study_id"),
    _key("source_no", SmallInteger),
    _key("file_no"),
    *_of(Text, "file checksum"),
    _refers("sources", "study_id source_no"),
)
# In a components file, the column that the values of a period stand in.
source_columns = sa.Table(
    "source_columns",
    metadata,
    _key("study_id"),
    _key("source_no", SmallInteger),
    _key("start_year", SmallInteger),
    *_of(Text, "header"),
    _refers("studies", "study_id"),
)
regions = sa.Table(
    "regions",
    metadata,
    _key("study_id"),
    _key("region_no"),
    *_of(Text, "code name"),
    _refers("studies", "study_id"),
)
region_groups = sa.Table(
    "region_groups",
    metadata,
    _key("study_id"),
    _key("region_no"),
    _key("grouping_name", Text),
    *_of(Text, "group_name"),
    _refers("regions", "study_id region_no"),
)
# The regions of each group that a row of control totals names by its `group_no`.
control_groups = sa.Table("control_groups", metadata, *_of(Integer, "study_id group_no region_no"), *_of(Text, "name"))
region_locations = sa.Table(
    "region_locations",
    metadata,
    _key("study_id"),
    _key("region_no"),
    *_of(Double, "latitude longitude", nullable=True),
    *_of(Text, "file"),
    *_of(Integer, "line"),
    _refers("regions", "study_id region_no"),
)
maps = sa.Table(
    "maps",
    metadata,
    _key("study_id"),
    *_of(Text, "file checksum frames notes"),
    _refers("studies", "study_id"),
)
# Projected and simplified, as SVG paths. Region 0 has the shapes that are no region's.
region_shapes = sa.Table(
    "region_shapes",
    metadata,
    _key("study_id"),
    _key("region_no"),
    *_of(Text, "path"),
    *_of(Integer, "x y"),
    _refers("regions", "study_id region_no"),
)
age_groups = sa.Table(
    "age_groups",
    metadata,
    _key("study_id"),
    _key("age_id"),
    *_of(Text, "label"),
    _refers("studies", "study_id"),
)
inputs = sa.Table(
    "inputs",
    metadata,
    *_of(Integer, "study_id source_no line"),
    *_of(SmallInteger, "start_year end_year"),
    *_of(Integer, "sex_id age_id initial_state_id origin_no destination_no final_state_id"),
    *_of(Boolean, "is_rate"),
    *_of(Double, "value"),
    *_of(Integer, "triangle_id file_no component_id part_no"),
    *_of(Boolean, "is_apportioned is_probability"),
    *_of(Integer, "group_no"),
    _finite("value"),
)
# Regions that a change of boundaries ended. Their numbers follow those of `regions`.
former_regions = sa.Table(
    "former_regions", metadata, _key("study_id"), _key("region_no"), *_of(Text, "code"), _refers("studies", "study_id")
)
# The year is 0 for a change that has none.
region_changes = sa.Table(
    "region_changes",
    metadata,
    _key("study_id"),
    _key("change_no"),
    *_of(Integer, "old_no new_no year line"),
    *_of(Double, "share"),
    *_of(Text, "file"),
    _refers("studies", "study_id"),
)
# A row of `inputs` that has a `part_no` is one of these: published * share * people / all_people.
moved_inputs = sa.Table(
    "moved_inputs",
    metadata,
    *_of(Integer, "study_id source_no start_year end_year part_no input_no file_no line"),
    *_of(Integer, "old_origin_no old_destination_no origin_no destination_no"),
    *_of(Double, "published share people all_people"),
)

runs = sa.Table(
    "runs",
    metadata,
    _key("run_id"),
    *_of(Integer, "study_id steps"),
    *_of(Text, "name model status settings overrides history version"),
    *_of(Text, "scenario failure", nullable=True),
    *_of(DateTime, "started_at"),
    *_of(DateTime, "finished_at", nullable=True),
    _refers("studies", "study_id"),
    sa.CheckConstraint("status IN ('running', 'complete', 'failed', 'deleted')"),
)
notes = sa.Table("notes", metadata, _key("run_id"), _key("note_no"), *_of(Text, "message"), _refers("runs", "run_id"))
# The outside zones that a run has beside the rest of the world. Its settings can call for them, so they
# are not the study's.
run_zones = sa.Table("run_zones", metadata, _key("run_id"), _key("region_no"), _refers("runs", "run_id"))
# Only a run with [states] or a table `barred` has a row. `barred_age` says when that table's ages are measured.
run_states = sa.Table(
    "run_states",
    metadata,
    _key("run_id"),
    *_of(Text, "name", nullable=True),
    *_of(Integer, "born_into_no", nullable=True),
    *_of(Text, "barred_age"),
    _refers("runs", "run_id"),
)
periods = sa.Table(
    "periods",
    metadata,
    _key("run_id"),
    _key("start_year"),
    *_of(Integer, "end_year"),
    *_of(Text, "label kind"),
    _refers("runs", "run_id"),
)
cohorts = sa.Table(
    "cohorts",
    metadata,
    _key("run_id"),
    _key("age_id"),
    *_of(Text, "label"),
    *_of(Integer, "age_from age_to", nullable=True),
    _refers("runs", "run_id"),
)
accounts = sa.Table(
    "accounts",
    metadata,
    _key("run_id"),
    _key("account_no"),
    *_of(Integer, "start_year cohort_id final_age_id"),
    *_of(SmallInteger, "sex_id"),
    _refers("periods", "run_id start_year"),
    _refers("cohorts", "run_id cohort_id", "run_id age_id"),
    _refers("sexes", "sex_id"),
)
period_options = sa.Table(
    "period_options",
    metadata,
    _key("run_id"),
    _key("start_year"),
    _key("initial_state_id", SmallInteger),
    *_of(Text, "closure death_exposure migrant_death_rate migrant_deaths stayer_deaths"),
    *_of(Text, "immigration_base moves birth_exposure fertile_sex"),
    *_of(Double, "infant_death_share infant_migration_share tolerance"),
    *_of(Integer, "max_iterations"),
    *_of(Boolean, "by_transitions"),
    _refers("periods", "run_id start_year"),
)
age_shares = sa.Table(
    "age_shares",
    metadata,
    *_of(Integer, "run_id start_year"),
    *_of(SmallInteger, "component_id source_no source_start_year source_end_year"),
    *_of(Integer, "source_age_id"),
    *_of(SmallInteger, "source_state_id"),
    *_of(Integer, "cohort_id final_age_id"),
    *_of(SmallInteger, "initial_state_id"),
    *_of(Double, "share"),
    *_of(SmallInteger, "source_triangle_id"),
    *_of(Integer, "share_no", nullable=True),
)
# A row of `age_shares` that has a `share_no` is multiplied by one of these, for the region and sex of each input.
spread_shares = sa.Table(
    "spread_shares",
    metadata,
    *_of(Integer, "run_id account_no share_no source_sex_id region_no pool_no"),
    *_of(Integer, "schedule_id schedule_year stock_id stock_age_id"),
    *_of(Double, "weight people share"),
    _finite("share"),
)
# The share that an account takes of an input is multiplied by one of these, where a bar keeps it off some cohorts.
barred_shares = sa.Table(
    "barred_shares",
    metadata,
    *_of(Integer, "run_id account_no initial_state_id component_id origin_no destination_no"),
    *_of(Integer, "source_sex_id source_age_id source_state_id source_triangle_id"),
    *_of(Double, "factor"),
)
# The in and out totals that a matrix was fitted to, with the factors that fit it.
fitted_totals = sa.Table(
    "fitted_totals",
    metadata,
    *_of(Integer, "run_id account_no initial_state_id component_id region_no final_age_id pattern_id"),
    *_of(Double, "added factor total scale target staying fit_factor"),
    _finite("fit_factor"),
)
# The rows of the table `migration` whose sum is the pattern of an account's fitted matrix.
pattern_groups = sa.Table(
    "pattern_groups",
    metadata,
    *_of(Integer, "run_id account_no source_start_year source_end_year source_sex_id source_age_id"),
)
coefficients = sa.Table(
    "coefficients",
    metadata,
    _key("run_id"),
    _key("start_year"),
    _key("name", Text),
    _key("cohort_id"),
    _key("final_age_id"),
    _key("age_id"),
    *_of(Double, "value"),
    _refers("periods", "run_id start_year"),
)
# The table by age that a closure of the age-group model solved for. An age is filed under the account of its group.
solved_ages = sa.Table(
    "solved_ages",
    metadata,
    *_of(Integer, "run_id account_no region_no method_id"),
    *_of(Double, "people"),
    _finite("people"),
)
projection_bases = sa.Table(
    "projection_bases",
    metadata,
    _key("run_id"),
    _key("start_year"),
    _key("component_id", SmallInteger),
    _key("base_start_year"),
    _refers("periods", "run_id start_year"),
)
# The periods of history that a trend in mortality is fitted to, or that a prior pools besides the base.
projection_pasts = sa.Table(
    "projection_pasts",
    metadata,
    *_of(Integer, "run_id start_year component_id past_start_year"),
    *_of(Boolean, "is_for_trend"),
)
# `trend.py` and `smoothing.py` in `model/projection` describe the columns of these two.
mortality_trends = sa.Table(
    "mortality_trends",
    metadata,
    *_of(Integer, "run_id account_no"),
    *_of(Double, "deaths score information common_slope slope"),
    _finite("slope"),
)
smoothed_cells = sa.Table(
    "smoothed_cells",
    metadata,
    *_of(Integer, "run_id account_no component_id initial_state_id origin_no destination_no final_age_id"),
    *_of(Boolean, "is_rate"),
    *_of(Double, "events exposure past_events past_exposure scale dispersion value"),
    _finite("value"),
)
# A projection's changes, the study's own and then its scenario's. `store/assumptions.py` makes the rows of these six.
changes = sa.Table(
    "changes",
    metadata,
    *_of(Integer, "run_id change_no component_id"),
    *_of(Boolean, "is_of_scenario"),
    *_of(Text, "description"),
)
change_scopes = sa.Table("change_scopes", metadata, *_of(Integer, "run_id change_no member"), *_of(Text, "dimension"))
change_factors = sa.Table(
    "change_factors", metadata, *_of(Integer, "run_id change_no start_year"), *_of(Double, "factor"), _finite("factor")
)
# The base periods run from `base_year` to `start_year`, and the straight line from there to `end_year`.
change_targets = sa.Table(
    "change_targets",
    metadata,
    *_of(Integer, "run_id change_no sex_id base_year start_year end_year"),
    *_of(Text, "indicator"),
    *_of(Double, "base_value target"),
)
# The totals that a period's final stocks are scaled to. Their ages are exact: from the lower, and up to the upper.
control_totals = sa.Table(
    "control_totals",
    metadata,
    *_of(Integer, "run_id start_year total_no group_no sex_id age_lower age_upper"),
    *_of(Double, "people"),
)
target_steps = sa.Table(
    "target_steps",
    metadata,
    *_of(Integer, "run_id change_no start_year"),
    *_of(Double, "wanted reached"),
    *_of(Boolean, "is_scaled"),
)
knowns = sa.Table(
    "knowns",
    metadata,
    *_of(Integer, "run_id account_no component_id initial_state_id"),
    *_of(Integer, "origin_no destination_no mother_age_id final_age_id lender_age_id"),
    *_of(Boolean, "is_rate is_moves is_cell"),
    *_of(Integer, "split_id method_id"),
    *_of(Double, "factor scenario_factor cap_factor value trend_factor"),
    _finite("value"),
)
# An account's migrants between regions who have one of these methods are in `cells` only. See the view `known_values`.
known_cells = sa.Table("known_cells", metadata, *_of(Integer, "run_id account_no method_id"))
iterations = sa.Table(
    "iterations",
    metadata,
    *_of(Integer, "run_id account_no"),
    *_of(SmallInteger, "iteration"),
    *_of(Text, "stage"),
    *_of(Double, "max_change"),
    *_of(Boolean, "converged"),
    _finite("max_change"),
)
operands = sa.Table(
    "operands",
    metadata,
    *_of(Integer, "run_id account_no"),
    *_of(SmallInteger, "iteration initial_state_id"),
    *_of(Integer, "region_no age_id"),
    *_of(Double, "deaths exposure death_rate risk initial final emigrants birth_exposure new_exposure"),
    _finite("death_rate"),
    _finite("exposure"),
)
hazards = sa.Table(
    "hazards",
    metadata,
    *_of(Integer, "run_id account_no"),
    *_of(SmallInteger, "iteration initial_state_id"),
    *_of(Integer, "region_no"),
    *_of(Double, "death_hazard leaving_hazard mean_hazard"),
)


def _cell_columns() -> list[Any]:
    return [
        *_of(Integer, "initial_state_id origin_no final_state_id destination_no final_age_id mother_age_id method_id"),
        *_of(Double, "people"),
        _finite("people"),
    ]


cell_history = sa.Table(
    "cell_history", metadata, *_of(Integer, "run_id account_no"), *_of(SmallInteger, "iteration"), *_cell_columns()
)
cells = sa.Table("cells", metadata, *_of(Integer, "run_id account_no"), *_cell_columns())
# Sums of the final cells, which `verify` holds to them. Summing on every query would scan all the cells twice.
region_sums = sa.Table(
    "region_sums",
    metadata,
    *_of(Integer, "run_id account_no region_no"),
    *_of(Double, "initial_population births internal_out emigration final_population deaths internal_in immigration"),
    *_of(Double, "other_change"),
)

balance_margins = sa.Table(
    "balance_margins",
    metadata,
    *_of(Integer, "run_id account_no"),
    *_of(SmallInteger, "side_id"),
    *_of(Integer, "age_id region_no"),
    *_of(SmallInteger, "source_id"),
    *_of(Double, "estimate wanted target factor"),
    _finite("factor"),
)
# What least squares moved, and the errors of the cells. `model/reliability/records.py` describes the columns.
adjustments = sa.Table(
    "adjustments",
    metadata,
    *_of(Integer, "run_id account_no component_id initial_state_id origin_no destination_no mother_age_id"),
    *_of(Integer, "method_id table_no"),
    *_of(Boolean, "is_rate is_repeat is_signed"),
    *_of(Double, "stated reconciled own_error common_error origin_weight destination_weight shift"),
    _finite("reconciled"),
)
region_gaps = sa.Table(
    "region_gaps",
    metadata,
    *_of(Integer, "run_id account_no region_no"),
    *_of(Double, "gap gap_error multiplier gap_left"),
    _finite("multiplier"),
)
error_fits = sa.Table(
    "error_fits",
    metadata,
    *_of(Integer, "run_id account_no gaps"),
    *_of(Double, "squares"),
    _finite("squares"),
)
cell_errors = sa.Table(
    "cell_errors",
    metadata,
    *_of(Integer, "run_id account_no initial_state_id origin_no final_state_id destination_no"),
    *_of(Double, "standard_error"),
    _finite("standard_error"),
)
# A projection's intervals. Another version of numpy may draw other numbers from the same seed.
ensembles = sa.Table("ensembles", metadata, _key("run_id"), *_of(Text, "numpy_version"), _refers("runs", "run_id"))
ensemble_areas = sa.Table(
    "ensemble_areas", metadata, _key("run_id"), _key("area_no"), *_of(Text, "level area"), _refers("runs", "run_id")
)
walk_variances = sa.Table(
    "walk_variances",
    metadata,
    *_of(Integer, "run_id component_id walk_id changes"),
    *_of(Double, "prior_variance seen_variance variance"),
    _finite("variance"),
)
population_intervals = sa.Table(
    "population_intervals",
    metadata,
    *_of(Integer, "run_id year area_no sex_id age_id"),
    *_of(Double, "low_95 low_80 median high_80 high_95"),
    _finite("high_95"),
)
component_intervals = sa.Table(
    "component_intervals",
    metadata,
    *_of(Integer, "run_id start_year area_no growth_id"),
    *_of(Double, "low_95 low_80 median high_80 high_95"),
    _finite("high_95"),
)
vital_rates = sa.Table(
    "vital_rates",
    metadata,
    *_of(Integer, "run_id account_no region_no"),
    *_of(Double, "death_exposure death_rate births birth_exposure fertility_rate"),
    _finite("death_rate"),
    _finite("fertility_rate"),
)
age_rates = sa.Table(
    "age_rates",
    metadata,
    *_of(Integer, "run_id account_no region_no"),
    *_of(Double, "deaths exposure births birth_exposure children"),
    _finite("exposure"),
)
# Only the age-group model's periods that keep no cells have rows.
cohort_outcomes = sa.Table(
    "cohort_outcomes",
    metadata,
    *_of(Integer, "run_id account_no region_no final_age_id"),
    *_of(Double, "survivors starters starter_deaths"),
)
parent_births = sa.Table(
    "parent_births", metadata, *_of(Integer, "run_id account_no region_no"), *_of(Double, "births"), _finite("births")
)
# The setting `life_table.years_lived`. The ordinary life tables, which are views, read it too.
stated_years_lived = sa.Table(
    "stated_years_lived",
    metadata,
    _key("run_id"),
    _key("age_id"),
    *_of(Double, "years_lived"),
    _refers("runs", "run_id"),
)
life_chances = sa.Table(
    "life_chances",
    metadata,
    *_of(Integer, "run_id account_no age_id origin_no destination_no"),
    *_of(Double, "survival death years_lived rate"),
    *_of(Boolean, "from_rates is_substituted"),
    _finite("years_lived"),
)
life_tables = sa.Table(
    "life_tables",
    metadata,
    *_of(Integer, "run_id account_no origin_age age_id origin_no region_no"),
    *_of(Double, "radix survivors deaths years_lived years_after_death years_remaining"),
    _finite("years_remaining"),
)
exact_age_births = sa.Table(
    "exact_age_births",
    metadata,
    *_of(Integer, "run_id account_no region_no"),
    *_of(Double, "births birth_exposure"),
    _finite("births"),
)
findings = sa.Table(
    "findings",
    metadata,
    *_of(Integer, "run_id start_year"),
    *_of(Integer, "account_no region_no", nullable=True),
    *_of(Text, "kind message"),
)
