-- The accounts of all runs with their labels, for the other views to build on.
-- age_from is where a cohort's ages start; those born take minus the period's length, so that they sort first.
-- Periods are known only by their years, so 1 January is nominal. PostgreSQL has no year 0.
CREATE VIEW labelled_accounts AS
SELECT a.run_id, p.label AS period, x.label AS sex, c.label AS cohort,
       p.kind AS period_kind, p.start_year, p.end_year,
       CASE WHEN c.label = 'born' THEN p.start_year - p.end_year ELSE c.age_from END AS age_from,
       a.account_no, a.sex_id, a.cohort_id, a.final_age_id, r.study_id, r.status, r.history, r.model,
       CASE WHEN c.label = 'born' THEN -1 ELSE c.age_to END AS age_to,
       make_date(NULLIF(p.start_year, 0), 1, 1) AS start_date, make_date(NULLIF(p.end_year, 0), 1, 1) AS end_date
FROM accounts a
JOIN runs r ON r.run_id = a.run_id
JOIN periods p ON p.run_id = a.run_id AND p.start_year = a.start_year
JOIN cohorts c ON c.run_id = a.run_id AND c.age_id = a.cohort_id
JOIN sexes x ON x.sex_id = a.sex_id
WHERE r.status <> 'deleted'
