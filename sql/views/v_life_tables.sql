-- Life tables for one person born in each origin, or living there at the first age of a table that starts later.
-- The age is an exact age, and life expectancy sums over the regions lived in.
CREATE VIEW v_life_tables AS
SELECT run_id, period, sex, origin, age, region, survivors, years_lived, years_remaining, life_expectancy,
       next_age, origin_name, region_name, period_kind, start_year, end_year,
       make_date(NULLIF(start_year, 0), 1, 1) AS start_date, make_date(NULLIF(end_year, 0), 1, 1) AS end_date
FROM life_table_rows
WHERE origin_age = first_age
