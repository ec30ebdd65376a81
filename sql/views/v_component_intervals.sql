-- The median and the 80% and 95% intervals of each projected component of growth, for both sexes and all ages.
-- Quantiles do not add up, so never sum them. Filter on one level and one component.
CREATE VIEW v_component_intervals AS
SELECT i.run_id, p.period, a.level, a.area, c.label AS component,
       i.low_95, i.low_80, i.median, i.high_80, i.high_95,
       a.area_name, p.start_year, p.end_year, p.start_date, p.end_date
FROM component_intervals i
JOIN interval_areas a ON a.run_id = i.run_id AND a.area_no = i.area_no
JOIN v_periods p ON p.run_id = i.run_id AND p.start_year = i.start_year
JOIN growth_components c ON c.growth_id = i.growth_id
