-- Each part of each input that was moved to the latest regions, with the codes under which it was published.
CREATE VIEW moved_parts AS
SELECT u.run_id, m.*, o.code AS old_origin, d.code AS old_destination
FROM moved_inputs m
JOIN runs u ON u.study_id = m.study_id
LEFT JOIN published_regions o ON o.study_id = m.study_id AND o.region_no = m.old_origin_no
LEFT JOIN published_regions d ON d.study_id = m.study_id AND d.region_no = m.old_destination_no
