-- Children per parent: the sum of the cohorts' fertility rates, for each fertile sex.
CREATE VIEW v_total_fertility AS
SELECT a.run_id, a.period, a.sex, r.code AS region,
       sum(CASE WHEN t.run_id IS NULL THEN v.fertility_rate
                ELSE coalesce(t.births / NULLIF(t.birth_exposure, 0) * (g.age_to + 1 - g.age_from) / (a.end_year - a.start_year), 0) END)
           AS total_fertility_rate, sum(v.births) AS births,
       r.name AS region_name, a.period_kind, a.start_year, a.end_year,
       a.start_date, a.end_date
FROM vital_rates v
JOIN labelled_accounts a ON a.run_id = v.run_id AND a.account_no = v.account_no
JOIN regions r ON r.study_id = a.study_id AND r.region_no = v.region_no
JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year AND o.initial_state_id = {InitialState.EXISTED}
JOIN cohorts g ON g.run_id = a.run_id AND g.age_id = a.cohort_id
-- The age-group model has period rates, which count for as many periods as their group is wide.
LEFT JOIN age_rates t ON t.run_id = v.run_id AND t.account_no = v.account_no AND t.region_no = v.region_no
WHERE a.status = 'complete' AND a.cohort NOT IN ('all', 'born')
  AND (o.fertile_sex IN (a.sex, 'both', 'own') OR a.sex = 'all')
GROUP BY a.run_id, a.period, a.sex, r.code, r.name, a.period_kind, a.start_year, a.end_year, a.start_date, a.end_date
