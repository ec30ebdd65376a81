-- How many children and old people are there per 100 of working age? Needs age groups that break at 15 and 65.
SELECT year, region, 100 * young / NULLIF(working, 0) AS child_dependency, 100 * aged / NULLIF(working, 0) AS old_age_dependency
FROM (
    SELECT year, region,
           sum(CASE WHEN age_from < 15 THEN people ELSE 0 END) AS young,
           sum(CASE WHEN age_from BETWEEN 15 AND 64 THEN people ELSE 0 END) AS working,
           sum(CASE WHEN age_from >= 65 THEN people ELSE 0 END) AS aged
    FROM v_populations
    WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete')
    GROUP BY year, region
) ages
ORDER BY year, region;
