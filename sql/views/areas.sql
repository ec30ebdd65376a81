-- Every region under each area that it counts in: itself, its groups, and the whole study.
CREATE VIEW areas AS
SELECT u.run_id, r.region_no, 'region' AS level, r.code AS area, r.name AS area_name
FROM runs u JOIN regions r ON r.study_id = u.study_id AND r.region_no > {EXTERNAL}
UNION ALL
SELECT u.run_id, r.region_no, 'all', 'all', 'All regions'
FROM runs u JOIN regions r ON r.study_id = u.study_id AND r.region_no > {EXTERNAL}
UNION ALL
-- A grouping must not pass for one of the two levels above.
SELECT run_id, region_no,
       CASE WHEN grouping_name IN ('region', 'all') THEN grouping_name || ' (grouping)' ELSE grouping_name END,
       group_name, group_name
FROM grouped_regions
