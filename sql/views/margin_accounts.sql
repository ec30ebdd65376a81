-- The account under which a column of some final age is filed. Age 0 means none.
-- In the age-group model that is the account of those ages, or for the external zone the first of the sex.
CREATE VIEW margin_accounts AS
SELECT a.run_id, a.account_no, b.cohort_id AS age_id, b.account_no AS holder_no
FROM accounts a
JOIN runs u ON u.run_id = a.run_id AND u.model = 'age_group'
JOIN accounts b ON b.run_id = a.run_id AND b.start_year = a.start_year AND b.sex_id = a.sex_id
UNION ALL
SELECT a.run_id, a.account_no, 0,
       CASE WHEN u.model = 'age_group' THEN min(a.account_no) OVER (PARTITION BY a.run_id, a.start_year, a.sex_id)
            ELSE a.account_no END
FROM accounts a
JOIN runs u ON u.run_id = a.run_id
