-- How many births a year are there per 1,000 women, by the mother's age at the birth?
SELECT period, age, age_from, 1000 * sum(events) / NULLIF(sum(person_years), 0) AS births_per_1000
FROM v_events_by_age
WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete') AND component = 'births'
GROUP BY period, age, age_from
HAVING sum(events) > 0
ORDER BY period, age_from;
