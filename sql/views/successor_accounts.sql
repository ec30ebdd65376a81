-- Pairs each account with the account in which its survivors start the next period.
-- In the age-group model a cohort's survivors end in several age groups. There, each account is paired with the next
-- period's account of the same ages, and survivors_by_age says who reached those ages.
CREATE VIEW successor_accounts AS
SELECT a.run_id, a.account_no, b.account_no AS successor_no
FROM accounts a
JOIN periods p ON p.run_id = a.run_id AND p.start_year = a.start_year
JOIN accounts b ON b.run_id = a.run_id AND b.start_year = p.end_year AND b.sex_id = a.sex_id
JOIN runs u ON u.run_id = a.run_id
JOIN cohorts ending ON ending.run_id = a.run_id
    AND ending.age_id = CASE WHEN u.model = 'age_group' THEN a.cohort_id ELSE a.final_age_id END
JOIN cohorts starting ON starting.run_id = a.run_id AND starting.age_id = b.cohort_id
WHERE starting.age_id = ending.age_id OR (starting.age_to IS NULL AND starting.age_from <= ending.age_from)
