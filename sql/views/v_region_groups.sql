-- The group of each region under each grouping. Filter on one grouping_name before joining.
CREATE VIEW v_region_groups AS
SELECT run_id, grouping_name, group_name, code AS region, name AS region_name
FROM grouped_regions
