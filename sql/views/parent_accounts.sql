-- For each child's account, the accounts of those at risk of being its parents.
CREATE VIEW parent_accounts AS
SELECT c.run_id, c.account_no, p.account_no AS parent_no, p.cohort_id AS mother_age_id
FROM accounts c
JOIN accounts p ON p.run_id = c.run_id AND p.start_year = c.start_year
JOIN period_options o ON o.run_id = c.run_id AND o.start_year = c.start_year AND o.initial_state_id = 0
JOIN sexes x ON x.sex_id = p.sex_id
JOIN (
    SELECT run_id, count(DISTINCT sex_id) AS sexes FROM accounts GROUP BY run_id
) n ON n.run_id = c.run_id
WHERE c.cohort_id < 0 AND p.cohort_id <> -1000
  AND (n.sexes = 1 OR o.fertile_sex IN ('both', x.label) OR (o.fertile_sex = 'own' AND p.sex_id = c.sex_id))
