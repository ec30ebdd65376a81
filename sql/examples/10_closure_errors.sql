-- How far are the accounts' final populations from the published ones?
SELECT period, region, sum(final_population) AS final_population, sum(published_final_population) AS published,
       100 * sum(final_population - published_final_population) / NULLIF(sum(published_final_population), 0) AS percent_error
FROM v_region_components
WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete')
GROUP BY start_year, period, region
HAVING count(published_final_population) = count(*)
ORDER BY start_year, region;
