-- Rates of change, fertility and life expectancy of each region, each group of regions and the whole. Filter on one level.
-- Life expectancy is the ordinary one, from the area's own death rates. That by region of birth is in v_life_tables.
-- Its 95% confidence interval is by Chiang's method, and only history has one.
CREATE VIEW v_period_indicators AS
SELECT g.run_id, p.label AS period, g.level, g.area, g.area_name,
       1000 * c.births / c.person_years AS birth_rate, 1000 * c.deaths / c.person_years AS death_rate,
       1000 * c.net_migration / c.person_years AS net_migration_rate, 1000 * c.growth / c.person_years AS growth_rate,
       f.total_fertility_rate, m.mean_age_of_mothers,
       e.female AS life_expectancy_female, e.male AS life_expectancy_male, e.both_sexes AS life_expectancy_all,
       c.person_years, p.kind AS period_kind, p.start_year, p.end_year,
       make_date(NULLIF(p.start_year, 0), 1, 1) AS start_date, make_date(NULLIF(p.end_year, 0), 1, 1) AS end_date,
       CASE WHEN p.kind = 'historical' THEN e.female_low END AS life_expectancy_female_low_95,
       CASE WHEN p.kind = 'historical' THEN e.female_high END AS life_expectancy_female_high_95,
       CASE WHEN p.kind = 'historical' THEN e.male_low END AS life_expectancy_male_low_95,
       CASE WHEN p.kind = 'historical' THEN e.male_high END AS life_expectancy_male_high_95,
       CASE WHEN p.kind = 'historical' THEN e.all_low END AS life_expectancy_all_low_95,
       CASE WHEN p.kind = 'historical' THEN e.all_high END AS life_expectancy_all_high_95
FROM (SELECT DISTINCT run_id, level, area, area_name FROM areas) g
JOIN runs u ON u.run_id = g.run_id AND u.status = 'complete'
JOIN periods p ON p.run_id = g.run_id
LEFT JOIN (
    SELECT t.run_id, a.start_year, g.level, g.area, sum(t.births) AS births, sum(t.deaths) AS deaths,
           sum(t.internal_in - t.internal_out + t.immigration - t.emigration) AS net_migration,
           sum(t.final_population - t.initial_population) AS growth,
           NULLIF(sum((t.initial_population + t.final_population) * (a.end_year - a.start_year)) / 2, 0) AS person_years
    FROM region_sums t
    JOIN labelled_accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
    JOIN areas g ON g.run_id = t.run_id AND g.region_no = t.region_no
    GROUP BY 1, 2, 3, 4
) c ON c.run_id = g.run_id AND c.start_year = p.start_year AND c.level = g.level AND c.area = g.area
LEFT JOIN area_fertility f ON f.run_id = g.run_id AND f.start_year = p.start_year AND f.level = g.level AND f.area = g.area
LEFT JOIN (
    SELECT e.run_id, e.start_year, g.level, g.area,
           sum(e.events * (e.lower + CASE WHEN e.upper < {OPEN_AGE} THEN e.upper ELSE greatest(e.lower + 5, 50) END)) / 2
               / NULLIF(sum(e.events), 0) AS mean_age_of_mothers
    FROM events_at_ages e JOIN areas g ON g.run_id = e.run_id AND g.region_no = e.region_no
    WHERE e.component_id = {Component.BIRTHS} AND (e.lower > 0 OR e.upper < {OPEN_AGE})
    GROUP BY 1, 2, 3, 4
) m ON m.run_id = g.run_id AND m.start_year = p.start_year AND m.level = g.level AND m.area = g.area
LEFT JOIN area_life_expectancies e ON e.run_id = g.run_id AND e.start_year = p.start_year AND e.level = g.level AND e.area = g.area
