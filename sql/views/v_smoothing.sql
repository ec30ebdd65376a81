-- What projection.smoothing did to each count or rate of the base, under the first period that uses it.
-- Births stand under the cohort of the parents and the sex of the child.
CREATE VIEW v_smoothing AS
SELECT a.run_id, a.period, a.sex, a.cohort, p.label AS component, i.label AS initial_state, o.code AS origin,
       d.code AS destination, g.label AS final_age, c.is_rate, c.events, c.exposure,
       c.events / NULLIF(c.exposure, 0) AS observed, c.prior,
       c.prior * c.exposure / (c.prior * c.exposure + 1 / NULLIF(c.dispersion, 0)) AS own_weight, c.value AS smoothed,
       c.dispersion, o.name AS origin_name, d.name AS destination_name, a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date
FROM smoothed_priors c
JOIN labelled_accounts a ON a.run_id = c.run_id AND a.account_no = c.account_no
JOIN components p ON p.component_id = c.component_id
JOIN initial_states i ON i.initial_state_id = c.initial_state_id
JOIN regions o ON o.study_id = a.study_id AND o.region_no = c.origin_no
JOIN regions d ON d.study_id = a.study_id AND d.region_no = c.destination_no
LEFT JOIN cohorts g ON g.run_id = c.run_id AND g.age_id = c.final_age_id
WHERE a.status = 'complete'
