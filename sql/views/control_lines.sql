-- The lines of the table control_totals that add up to each total of a run.
CREATE VIEW control_lines AS
SELECT t.run_id, t.start_year, t.total_no, f.file, i.line, i.value
FROM control_totals t
JOIN runs u ON u.run_id = t.run_id
JOIN periods p ON p.run_id = t.run_id AND p.start_year = t.start_year
JOIN sources s ON s.study_id = u.study_id AND s.table_name = 'control_totals'
JOIN inputs i ON i.study_id = s.study_id AND i.source_no = s.source_no AND i.start_year = p.end_year AND i.group_no = t.group_no
    AND t.sex_id IN (i.sex_id, {Sex.ALL})
    AND greatest(i.age_id, 0) BETWEEN t.age_lower * {AGE_ID_BASE} AND t.age_upper * {AGE_ID_BASE} - 1
JOIN source_files f ON f.study_id = i.study_id AND f.source_no = i.source_no AND f.file_no = i.file_no
