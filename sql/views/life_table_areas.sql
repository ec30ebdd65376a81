-- The areas that have an ordinary life table: those of the indicators, and the regions of each target for life expectancy.
CREATE VIEW life_table_areas AS
SELECT run_id, region_no, level, area FROM areas
UNION ALL
SELECT s.run_id, s.member, '(target)', CAST(s.change_no AS TEXT)
FROM change_targets t JOIN change_scopes s ON s.run_id = t.run_id AND s.change_no = t.change_no AND s.dimension = 'region'
WHERE t.indicator = 'life_expectancy'
