-- Life tables with every column, from every age of origin, on the run's radix. Choose one origin_age before summing.
CREATE VIEW v_life_table_details AS
SELECT run_id, period, sex, origin_age, origin, age, region,
       radix * survivors AS survivors, radix * deaths AS deaths, radix * years_lived AS years_lived,
       radix * years_after_death AS years_after_death, radix * years_remaining AS years_remaining, life_expectancy,
       radix, next_age, origin_name, region_name, period_kind, start_year, end_year,
       make_date(NULLIF(start_year, 0), 1, 1) AS start_date, make_date(NULLIF(end_year, 0), 1, 1) AS end_date
FROM life_table_rows
