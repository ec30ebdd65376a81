-- For each account beyond history and each component, the accounts of the base periods that it holds.
CREATE VIEW base_accounts AS
SELECT a.run_id, a.account_no, h.component_id, b.account_no AS base_no
FROM accounts a
JOIN projection_bases h ON h.run_id = a.run_id AND h.start_year = a.start_year
JOIN accounts b ON b.run_id = a.run_id AND b.start_year = h.base_start_year AND b.sex_id = a.sex_id AND b.cohort_id = a.cohort_id
