-- The population at the end of each period, in the study's own age groups.
CREATE VIEW closing_ages AS
SELECT run_id, start_year, end_year, sex_id, region_no, lower, upper, sum(people) AS people
FROM (
    SELECT a.run_id, a.start_year, a.end_year, a.sex_id, t.region_no,
           CASE WHEN a.cohort = 'all' THEN 0 ELSE least(a.lower + a.years, a.oldest) END AS lower,
           CASE WHEN a.lower + a.years >= a.oldest OR a.upper = {OPEN_AGE} THEN {OPEN_AGE} ELSE a.upper + a.years END AS upper,
           t.final_population AS people
    FROM aged_accounts a JOIN region_sums t ON t.run_id = a.run_id AND t.account_no = a.account_no
    WHERE a.model <> 'age_group'
    UNION ALL
    SELECT a.run_id, a.start_year, a.end_year, a.sex_id, s.region_no, a.lower, a.upper, s.people
    FROM aged_accounts a JOIN survivors_by_age s ON s.run_id = a.run_id AND s.holder_no = a.account_no
    WHERE a.model = 'age_group' AND s.region_no > {EXTERNAL}
    UNION ALL
    -- Every group has a row, also where nobody reaches it.
    SELECT a.run_id, a.start_year, a.end_year, a.sex_id, t.region_no, a.lower, a.upper, 0
    FROM aged_accounts a JOIN region_sums t ON t.run_id = a.run_id AND t.account_no = a.account_no
    WHERE a.lower >= 0 AND (a.model = 'age_group' OR (a.has_every_age AND a.lower = 0 AND a.upper < {OPEN_AGE}))
) parts
GROUP BY run_id, start_year, end_year, sex_id, region_no, lower, upper
