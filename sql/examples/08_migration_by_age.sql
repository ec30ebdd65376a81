-- At what ages do people leave their region for another? The share of each cohort, per period.
SELECT period, cohort, age_from, sum(internal_out) / NULLIF(sum(initial_population + births), 0) AS share_leaving
FROM v_components_of_growth
WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete')
GROUP BY start_year, period, cohort, age_from
ORDER BY start_year, age_from;
