-- A study can supply finished accounts in its table `accounts`, in which case nothing is estimated.
-- This view gives each line of that file as a cell of the runs that loaded it.
CREATE VIEW given_cells AS
SELECT a.run_id, a.account_no, i.initial_state_id, i.origin_no, i.final_state_id, i.destination_no,
       i.value AS people, sf.file, i.line, i.part_no, i.source_no, i.start_year AS source_start_year,
       i.end_year AS source_end_year, i.is_apportioned
FROM labelled_accounts a
JOIN sources s ON s.study_id = a.study_id AND s.table_name = 'accounts'
JOIN inputs i ON i.study_id = s.study_id AND i.source_no = s.source_no
    AND i.start_year = a.start_year AND i.sex_id = a.sex_id AND i.age_id = a.cohort_id
JOIN source_files sf ON sf.study_id = i.study_id AND sf.source_no = i.source_no AND sf.file_no = i.file_no
WHERE a.model = 'given'
