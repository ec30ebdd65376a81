-- How do the projected populations of all runs compare?
SELECT r.study, p.year, r.run_id, r.scenario, sum(p.people) AS people
FROM v_populations p
JOIN v_runs r ON r.run_id = p.run_id
WHERE p.period_kind <> 'historical'
GROUP BY r.study, p.year, r.run_id, r.scenario
ORDER BY r.study, p.year, r.run_id;
