-- What is the age and sex structure in the last year? Men are negative, to be drawn on the left.
SELECT year, age, age_from, sex, sum(CASE WHEN sex = 'male' THEN -people ELSE people END) AS people
FROM v_age_structure
WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete')
  AND year = (SELECT max(end_year) FROM v_periods WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete'))
GROUP BY year, age, age_from, sex
ORDER BY age_from, sex;
