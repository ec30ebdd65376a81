-- One row for each region of each run, and one for each of its outside zones. Join on run_id and region.
CREATE VIEW v_regions AS
SELECT u.run_id, r.code AS region, r.name AS region_name, r.region_no AS region_order, r.region_no <= {EXTERNAL} AS is_external
FROM runs u
JOIN regions r ON r.study_id = u.study_id
LEFT JOIN run_zones z ON z.run_id = u.run_id AND z.region_no = r.region_no
WHERE u.status = 'complete' AND (r.region_no >= {EXTERNAL} OR z.run_id IS NOT NULL)
