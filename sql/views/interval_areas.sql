-- The areas for which a complete run has intervals, with their names.
CREATE VIEW interval_areas AS
SELECT e.run_id, e.area_no, e.level, e.area,
       CASE e.level WHEN 'region' THEN r.name WHEN 'all' THEN 'All regions' ELSE e.area END AS area_name
FROM ensemble_areas e
JOIN runs u ON u.run_id = e.run_id
LEFT JOIN regions r ON r.study_id = u.study_id AND r.code = e.area AND r.region_no > {EXTERNAL} AND e.level = 'region'
WHERE u.status = 'complete'
