-- One row for each cohort of each run. Join on run_id and cohort.
CREATE VIEW v_cohorts AS
SELECT run_id, cohort, min(age_from) AS age_from, min(age_to) AS age_to
FROM labelled_accounts
WHERE status = 'complete'
GROUP BY run_id, cohort
