-- Every value that a run could read, with the file and line that it came from.
CREATE VIEW v_inputs AS
SELECT u.run_id,
       CASE WHEN i.start_year < i.end_year THEN i.start_year || '-' || i.end_year END AS period,
       x.label AS sex, g.label AS age, s.table_name,
       CASE WHEN i.start_year = i.end_year THEN NULLIF(i.start_year, 0) END AS year,
       b.label AS initial_state, o.code AS origin, d.code AS destination,
       CASE WHEN s.table_name IN ('constraints', 'fixed_cells', 'accounts') AND i.destination_no <> {ANY}
            OR i.final_state_id = {FinalState.DIED}
            THEN f.label END AS final_state,
       CASE WHEN i.is_probability THEN 'probability' WHEN i.is_rate THEN 'rate' ELSE 'count' END AS measure, i.value, sf.file, i.line, sf.checksum,
       o.name AS origin_name, d.name AS destination_name,
       CASE i.triangle_id WHEN {Triangle.LOWER} THEN 'lower' WHEN {Triangle.UPPER} THEN 'upper'
            WHEN {Triangle.BOTH} THEN 'both' END AS triangle,
       coalesce(m.old_origin, o.code) AS published_origin, coalesce(m.old_destination, d.code) AS published_destination,
       coalesce(m.published, i.value) AS published_value, coalesce(m.share * m.people / m.all_people, 1) AS boundary_share,
       c.name AS control_group
FROM inputs i
JOIN runs u ON u.study_id = i.study_id
JOIN sources s ON s.study_id = i.study_id AND s.source_no = i.source_no
JOIN source_files sf ON sf.study_id = i.study_id AND sf.source_no = i.source_no AND sf.file_no = i.file_no
JOIN sexes x ON x.sex_id = i.sex_id
JOIN age_groups g ON g.study_id = i.study_id AND g.age_id = i.age_id
JOIN initial_states b ON b.initial_state_id = i.initial_state_id
LEFT JOIN final_states f ON f.final_state_id = i.final_state_id
LEFT JOIN regions o ON o.study_id = i.study_id AND o.region_no = i.origin_no
LEFT JOIN regions d ON d.study_id = i.study_id AND d.region_no = i.destination_no
LEFT JOIN (SELECT DISTINCT study_id, group_no, name FROM control_groups) c
    ON c.study_id = i.study_id AND c.group_no = i.group_no AND s.table_name = 'control_totals'
LEFT JOIN moved_parts m ON m.run_id = u.run_id AND m.source_no = i.source_no AND m.start_year = i.start_year
    AND m.end_year = i.end_year AND m.part_no = i.part_no
WHERE u.status = 'complete'
