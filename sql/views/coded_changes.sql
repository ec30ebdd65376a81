-- The rows of a run's table region_changes, with the codes of their regions. The year is 0 where a row has none.
CREATE VIEW coded_changes AS
SELECT u.run_id, c.*, o.code AS old_code, n.code AS new_code
FROM region_changes c
JOIN runs u ON u.study_id = c.study_id
JOIN published_regions o ON o.study_id = c.study_id AND o.region_no = c.old_no
JOIN published_regions n ON n.study_id = c.study_id AND n.region_no = c.new_no
