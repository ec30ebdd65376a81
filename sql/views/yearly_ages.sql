-- One series of stocks by age: a period's opening population where there is one, else the closing one of the period before.
CREATE VIEW yearly_ages AS
SELECT run_id, start_year AS year, sex_id, region_no, lower, upper, people FROM opening_ages
UNION ALL
SELECT c.run_id, c.end_year, c.sex_id, c.region_no, c.lower, c.upper, c.people
FROM closing_ages c
LEFT JOIN periods later ON later.run_id = c.run_id AND later.start_year = c.end_year
WHERE later.run_id IS NULL
