-- How one-sided each region's internal migration is, for all ages together.
CREATE VIEW v_migration_effectiveness AS
SELECT run_id, period, sex, region, internal_in, internal_out, net_internal, internal_in + internal_out AS turnover,
       net_internal / NULLIF(internal_in + internal_out, 0) AS effectiveness,
       region_name, period_kind, start_year, end_year, start_date, end_date
FROM v_region_components
