-- How long can those born in a region expect to live, wherever they move, and how much of that there? Needs life_table.method.
-- This is life expectancy by region of birth. The ordinary one is in v_period_indicators.
SELECT period, sex, origin, sum(life_expectancy) AS life_expectancy,
       sum(CASE WHEN region = origin THEN life_expectancy ELSE 0 END) AS years_in_region_of_birth
FROM v_life_tables
WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete') AND age = 0
GROUP BY start_year, period, sex, origin
ORDER BY start_year, sex, origin;
