-- The gaps that least squares closed, each beside the standard error that the tables' stated errors give it.
CREATE VIEW v_gap_errors AS
SELECT a.run_id, a.period, a.sex, a.cohort, r.code AS region, g.gap, g.gap_error AS standard_error,
       g.gap / NULLIF(g.gap_error, 0) AS gap_in_errors,
       r.name AS region_name, a.period_kind, a.start_year, a.end_year, a.age_from, a.age_to, a.start_date, a.end_date
FROM region_gaps g
JOIN labelled_accounts a ON a.run_id = g.run_id AND a.account_no = g.account_no
JOIN regions r ON r.study_id = a.study_id AND r.region_no = g.region_no
WHERE a.status = 'complete'
