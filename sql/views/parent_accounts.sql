-- Pairs each account that has infants with the accounts of those who could be their parents, in the same period.
-- The accounts with infants are those of the cohorts `born` and `all`, whose ids are below NO_AGE.
-- The setting fertile_sex says which sex counts as a parent.
CREATE VIEW parent_accounts AS
SELECT c.run_id, c.account_no, p.account_no AS parent_no, p.cohort_id AS mother_age_id
FROM accounts c
JOIN accounts p ON p.run_id = c.run_id AND p.start_year = c.start_year
JOIN period_options o ON o.run_id = c.run_id AND o.start_year = c.start_year AND o.initial_state_id = {InitialState.EXISTED}
JOIN sexes x ON x.sex_id = p.sex_id
JOIN (
    SELECT run_id, count(DISTINCT sex_id) AS sexes FROM accounts GROUP BY run_id
) n ON n.run_id = c.run_id
WHERE c.cohort_id < {NO_AGE} AND p.cohort_id <> {BORN_COHORT}
  AND (n.sexes = 1 OR o.fertile_sex IN ('both', x.label) OR (o.fertile_sex = 'own' AND p.sex_id = c.sex_id))
