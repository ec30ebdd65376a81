-- How many children and old people are there per 100 of working age?
SELECT year, area AS region, area_name AS region_name, young_dependency AS child_dependency, old_dependency AS old_age_dependency
FROM v_population_indicators
WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete') AND level = 'region'
ORDER BY year, region;
