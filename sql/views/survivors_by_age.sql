-- In the age-group model: each account's survivors by region and age at the end, and the account of those ages.
CREATE VIEW survivors_by_age AS
SELECT c.run_id, c.account_no, m.holder_no, c.destination_no AS region_no, sum(c.people) AS people
FROM cells c
JOIN margin_accounts m ON m.run_id = c.run_id AND m.account_no = c.account_no AND m.age_id = c.final_age_id
WHERE c.final_state_id = 0 AND c.final_age_id <> 0
GROUP BY c.run_id, c.account_no, m.holder_no, c.destination_no
