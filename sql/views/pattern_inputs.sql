-- A matrix that is fitted to in and out totals may take its pattern from the table `migration`.
-- This view has a row for each account and each line that is a part of its pattern.
CREATE VIEW pattern_inputs AS
SELECT g.run_id, g.account_no, i.origin_no, i.destination_no, i.start_year, i.end_year, i.sex_id, i.age_id, i.value,
       sf.file, i.line, i.part_no, i.source_no, g.source_start_year, g.source_end_year
FROM pattern_groups g
JOIN runs u ON u.run_id = g.run_id
JOIN sources s ON s.study_id = u.study_id AND s.table_name = 'migration'
JOIN inputs i ON i.study_id = s.study_id AND i.source_no = s.source_no AND i.start_year = g.source_start_year
    AND i.end_year = g.source_end_year AND i.sex_id = g.source_sex_id AND i.age_id = g.source_age_id
JOIN source_files sf ON sf.study_id = i.study_id AND sf.source_no = i.source_no AND sf.file_no = i.file_no
