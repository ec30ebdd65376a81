-- Says under which account (`holder_no`) the column totals are stored for a cell of some account and final age.
-- Usually that is the cell's own account. In the age-group model, people of several cohorts end in one age group, so
-- the total is stored under the account of that age group. Totals that have no age, those of the external zone, are
-- stored there under the first account of the period and sex.
CREATE VIEW margin_accounts AS
SELECT a.run_id, a.account_no, b.cohort_id AS age_id, b.account_no AS holder_no
FROM accounts a
JOIN runs u ON u.run_id = a.run_id AND u.model = 'age_group'
JOIN accounts b ON b.run_id = a.run_id AND b.start_year = a.start_year AND b.sex_id = a.sex_id
UNION ALL
SELECT a.run_id, a.account_no, {NO_AGE},
       CASE WHEN u.model = 'age_group' THEN min(a.account_no) OVER (PARTITION BY a.run_id, a.start_year, a.sex_id)
            ELSE a.account_no END
FROM accounts a
JOIN runs u ON u.run_id = a.run_id
