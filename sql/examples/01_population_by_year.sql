-- How many people live in each region, year by year?
SELECT year, region, region_name, period_kind, sum(people) AS people
FROM v_populations
WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete')
GROUP BY year, region, region_name, period_kind
ORDER BY year, region;
