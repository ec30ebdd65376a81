-- The lines of the source files that make up each known value, and the share of each.
CREATE VIEW known_inputs AS
SELECT h.run_id, a.account_no, h.component_id, h.initial_state_id,
       CASE WHEN h.component_id = 7 THEN 0 ELSE i.origin_no END AS origin_no,
       CASE WHEN h.component_id = 8 THEN 0 ELSE i.destination_no END AS destination_no,
       CASE WHEN h.component_id = 5 THEN h.cohort_id ELSE 0 END AS mother_age_id, h.final_age_id,
       i.is_rate, h.share, i.value, i.line, i.age_id, s.file, s.table_name
FROM age_shares h
JOIN runs u ON u.run_id = h.run_id
JOIN sources s ON s.study_id = u.study_id AND s.source_no = h.source_no
JOIN inputs i ON i.study_id = u.study_id AND i.source_no = h.source_no AND i.start_year = h.source_start_year
    AND i.end_year = h.source_end_year AND i.age_id = h.source_age_id AND i.initial_state_id = h.source_state_id
-- Births belong to the child's account. The age id -1000 is `born`.
JOIN accounts a ON a.run_id = h.run_id AND a.start_year = h.start_year
    AND a.cohort_id = CASE WHEN h.component_id = 5 AND u.model <> 'aggregate' THEN -1000 ELSE h.cohort_id END
WHERE a.sex_id = i.sex_id OR a.sex_id = 0 OR i.sex_id = 0
