-- What least squares moved: each figure that has an error, as it was stated and as it was reconciled.
-- A net figure stands under the flow of its stated sign, and is negative if it has turned into the other.
CREATE VIEW v_adjustments AS
SELECT a.run_id, a.period, a.sex, a.cohort, p.label AS component, i.label AS initial_state, o.code AS origin,
       d.code AS destination, mother.label AS mother_age, c.is_rate, c.stated, c.reconciled, c.reconciled - c.stated AS moved,
       c.stated_error, (c.reconciled - c.stated) / NULLIF(c.stated_error, 0) AS moved_in_errors,
       o.name AS origin_name, d.name AS destination_name, a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date
FROM (SELECT j.*, sqrt(own_error * own_error + common_error * common_error) AS stated_error FROM adjustments j) c
JOIN labelled_accounts a ON a.run_id = c.run_id AND a.account_no = c.account_no
JOIN components p ON p.component_id = c.component_id
JOIN initial_states i ON i.initial_state_id = c.initial_state_id
JOIN regions o ON o.study_id = a.study_id AND o.region_no = c.origin_no
JOIN regions d ON d.study_id = a.study_id AND d.region_no = c.destination_no
LEFT JOIN cohorts mother ON mother.run_id = c.run_id AND mother.age_id = c.mother_age_id
WHERE a.status = 'complete' AND NOT c.is_repeat
