-- Every region under every grouping. Those without a group share one, so that the groups still sum to the whole.
CREATE VIEW grouped_regions AS
SELECT u.run_id, n.grouping_name, coalesce(NULLIF(g.group_name, ''), '(no group)') AS group_name,
       r.region_no, r.code, r.name
FROM runs u
JOIN regions r ON r.study_id = u.study_id AND r.region_no > {EXTERNAL}
JOIN (SELECT DISTINCT study_id, grouping_name FROM region_groups) n ON n.study_id = u.study_id
LEFT JOIN region_groups g ON g.study_id = r.study_id AND g.region_no = r.region_no AND g.grouping_name = n.grouping_name
WHERE u.status = 'complete'
