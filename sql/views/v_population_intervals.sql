-- The median and the 80% and 95% intervals of each projected population, from uncertainty.draws.
-- Quantiles do not add up, so never sum them. Filter on one level, and on sex and age, which are all for a total.
CREATE VIEW v_population_intervals AS
SELECT i.run_id, i.year, a.level, a.area, x.label AS sex, g.label AS age,
       i.low_95, i.low_80, i.median, i.high_80, i.high_95,
       a.area_name, g.age_from, g.age_to, make_date(NULLIF(i.year, 0), 1, 1) AS date
FROM population_intervals i
JOIN interval_areas a ON a.run_id = i.run_id AND a.area_no = i.area_no
JOIN sexes x ON x.sex_id = i.sex_id
JOIN cohorts g ON g.run_id = i.run_id AND g.age_id = i.age_id
