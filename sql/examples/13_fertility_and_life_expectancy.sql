-- What are each region's total fertility and its ordinary life expectancy, at its own death rates?
SELECT period, area AS region, area_name AS region_name, total_fertility_rate, life_expectancy_female, life_expectancy_male
FROM v_period_indicators
WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete') AND level = 'region'
ORDER BY start_year, region;
