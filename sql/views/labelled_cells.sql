-- The final cells of complete runs, with their labels and the keys of their rows.
CREATE VIEW labelled_cells AS
SELECT a.run_id, a.period, a.sex, a.cohort,
       i.label AS initial_state, o.code AS origin, f.label AS final_state, d.code AS destination,
       g.label AS final_age, c.people, m.label AS method, m.is_estimated,
       mother.label AS mother_age, o.name AS origin_name, d.name AS destination_name, a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date, c.account_no, c.initial_state_id, c.origin_no, c.destination_no
FROM cells c
JOIN labelled_accounts a ON a.run_id = c.run_id AND a.account_no = c.account_no
JOIN initial_states i ON i.initial_state_id = c.initial_state_id
JOIN final_states f ON f.final_state_id = c.final_state_id
JOIN regions o ON o.study_id = a.study_id AND o.region_no = c.origin_no
JOIN regions d ON d.study_id = a.study_id AND d.region_no = c.destination_no
JOIN methods m ON m.method_id = c.method_id
LEFT JOIN cohorts mother ON mother.run_id = c.run_id AND mother.age_id = c.mother_age_id
LEFT JOIN cohorts g ON g.run_id = c.run_id
    AND g.age_id = CASE WHEN c.final_age_id = 0 AND c.final_state_id = 0 THEN a.final_age_id ELSE c.final_age_id END
WHERE a.status = 'complete'
