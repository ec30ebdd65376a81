-- How far each account moved in each iteration, in runs of any status.
CREATE VIEW v_iterations AS
SELECT a.run_id, a.period, a.sex, a.cohort, t.iteration, t.stage, t.max_change, t.converged,
       a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date
FROM iterations t
JOIN labelled_accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
