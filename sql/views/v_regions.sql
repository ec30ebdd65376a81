-- One row for each region of each run, and one for the external zone. Join on run_id and region.
CREATE VIEW v_regions AS
SELECT u.run_id, r.code AS region, r.name AS region_name, r.region_no AS region_order, r.region_no = {EXTERNAL} AS is_external
FROM runs u
JOIN regions r ON r.study_id = u.study_id
WHERE u.status = 'complete'
