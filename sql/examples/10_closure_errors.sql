-- How far are the accounts' final populations from the published ones?
SELECT period, region, region_name, final_population, published_final_population AS published, 100 * gap_share AS percent_error
FROM v_closure_gaps
WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete')
ORDER BY period, region;
