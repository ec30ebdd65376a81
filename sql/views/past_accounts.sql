-- A projected period may draw on more of history than its base: for a trend in mortality, or for the priors of smoothing.
-- This view pairs each such account and component with the accounts of the same sex and cohort in those periods.
CREATE VIEW past_accounts AS
SELECT a.run_id, a.account_no, h.component_id, h.is_for_trend, b.account_no AS base_no, h.past_start_year
FROM accounts a
JOIN projection_pasts h ON h.run_id = a.run_id AND h.start_year = a.start_year
JOIN accounts b ON b.run_id = a.run_id AND b.start_year = h.past_start_year AND b.sex_id = a.sex_id AND b.cohort_id = a.cohort_id
