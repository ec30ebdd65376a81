-- Every region that a study's tables may name: the latest ones, and those that a change of boundaries ended.
CREATE VIEW published_regions AS
SELECT study_id, region_no, code FROM regions
UNION ALL
SELECT study_id, region_no, code FROM former_regions
