-- The series of populations for groups of regions. Filter on one grouping_name before summing.
CREATE VIEW v_group_populations AS
SELECT p.run_id, p.year, g.grouping_name, g.group_name, p.sex, p.age, sum(p.people) AS people,
       p.age_from, p.age_to, p.period_kind, p.date
FROM v_populations p
JOIN grouped_regions g ON g.run_id = p.run_id AND g.code = p.region
GROUP BY p.run_id, p.year, g.grouping_name, g.group_name, p.sex, p.age, p.age_from, p.age_to, p.period_kind, p.date
