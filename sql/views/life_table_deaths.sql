-- The counts of deaths that a run of life tables alone was given.
CREATE VIEW life_table_deaths AS
SELECT u.run_id, i.start_year, i.sex_id, i.origin_no, i.age_id, i.value
FROM runs u
JOIN sources s ON s.study_id = u.study_id AND s.table_name = 'deaths'
JOIN inputs i ON i.study_id = s.study_id AND i.source_no = s.source_no
WHERE u.model = 'life_table' AND NOT i.is_rate
