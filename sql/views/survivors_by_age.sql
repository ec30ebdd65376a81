-- In the age-group model, a cohort's survivors end the period in several age groups.
-- This view counts each account's survivors by region and final age. `holder_no` is the account of that age group.
CREATE VIEW survivors_by_age AS
SELECT c.run_id, c.account_no, m.holder_no, c.destination_no AS region_no, sum(c.people) AS people
FROM cells c
JOIN margin_accounts m ON m.run_id = c.run_id AND m.account_no = c.account_no AND m.age_id = c.final_age_id
WHERE c.final_state_id = {FinalState.SURVIVED} AND c.final_age_id <> {NO_AGE}
GROUP BY c.run_id, c.account_no, m.holder_no, c.destination_no
UNION ALL
-- The periods that keep no cells.
SELECT o.run_id, o.account_no, m.holder_no, o.region_no, o.survivors
FROM cohort_outcomes o
JOIN margin_accounts m ON m.run_id = o.run_id AND m.account_no = o.account_no AND m.age_id = o.final_age_id
WHERE o.survivors <> 0
