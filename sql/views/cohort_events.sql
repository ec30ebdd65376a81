-- The deaths of each account and region, and the births to it, with their exposures in person-years.
-- In the age-group model an account stands here for its ages, whoever passes through them.
CREATE VIEW cohort_events AS
SELECT a.run_id, a.account_no, a.start_year, a.years, a.sex_id, a.cohort_id, a.lower, a.upper, a.oldest, a.has_every_age,
       a.model = 'age_group' AS is_by_age, v.region_no,
       coalesce(g.deaths, t.deaths) AS deaths, a.years * coalesce(g.exposure, v.death_exposure) AS death_exposure,
       -- The simple rate 'stayers' counts only some of the deaths against its exposure.
       coalesce(g.deaths, CASE WHEN v.death_exposure > 0 THEN v.death_rate * v.death_exposure ELSE t.deaths END) AS rated_deaths,
       coalesce(g.births, v.births) AS births, a.years * coalesce(g.birth_exposure, v.birth_exposure) AS birth_exposure,
       a.lower >= 0 AND (o.fertile_sex IN (a.sex, 'both', 'own') OR a.sex = 'all' OR n.sexes = 1) AS is_fertile
FROM aged_accounts a
JOIN vital_rates v ON v.run_id = a.run_id AND v.account_no = a.account_no
JOIN region_sums t ON t.run_id = v.run_id AND t.account_no = v.account_no AND t.region_no = v.region_no
JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year AND o.initial_state_id = {InitialState.EXISTED}
JOIN (SELECT run_id, count(DISTINCT sex_id) AS sexes FROM accounts GROUP BY run_id) n ON n.run_id = a.run_id
LEFT JOIN age_rates g ON g.run_id = v.run_id AND g.account_no = v.account_no AND g.region_no = v.region_no
WHERE a.model <> 'age_group' OR a.lower >= 0
