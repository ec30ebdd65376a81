-- Two kinds of rate for the same ages, both per period. Age-group rates follow those who started at these ages,
-- whatever age they reached. Period rates count the events at these ages, whoever they befell.
CREATE VIEW v_age_group_and_period_rates AS
SELECT a.run_id, a.period, a.sex, a.cohort, r.code AS region,
       s.people AS starting_population, s.deaths AS deaths_of_starters,
       s.deaths / NULLIF(s.people, 0) AS age_group_death_rate,
       v.births / NULLIF(s.people, 0) AS age_group_fertility_rate,
       t.deaths AS deaths_at_age, t.exposure AS exposure_at_age,
       t.deaths / NULLIF(t.exposure, 0) AS period_death_rate,
       t.births / NULLIF(t.birth_exposure, 0) AS period_fertility_rate,
       r.name AS region_name, a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date,
       v.births AS births_of_starters, t.births AS births_at_age, t.birth_exposure AS birth_exposure_at_age
FROM age_rates t
JOIN labelled_accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
JOIN regions r ON r.study_id = a.study_id AND r.region_no = t.region_no
JOIN vital_rates v ON v.run_id = t.run_id AND v.account_no = t.account_no AND v.region_no = t.region_no
LEFT JOIN (
    SELECT run_id, account_no, origin_no, sum(people) AS people, sum(final_state_id * people) AS deaths
    FROM cells GROUP BY run_id, account_no, origin_no
    UNION ALL
    SELECT run_id, account_no, region_no, sum(starters), sum(starter_deaths)
    FROM cohort_outcomes WHERE starters <> 0 OR starter_deaths <> 0 GROUP BY run_id, account_no, region_no
) s ON s.run_id = t.run_id AND s.account_no = t.account_no AND s.origin_no = t.region_no
WHERE a.status = 'complete' AND a.cohort <> 'born'
