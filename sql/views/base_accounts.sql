-- A projected or backcast period takes each component's rates or counts from some historical periods, its base.
-- This view pairs each such account and component with the accounts of the same sex and cohort in those periods.
CREATE VIEW base_accounts AS
SELECT a.run_id, a.account_no, h.component_id, b.account_no AS base_no
FROM accounts a
JOIN projection_bases h ON h.run_id = a.run_id AND h.start_year = a.start_year
JOIN accounts b ON b.run_id = a.run_id AND b.start_year = h.base_start_year AND b.sex_id = a.sex_id AND b.cohort_id = a.cohort_id
