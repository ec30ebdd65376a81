-- The size and age structure of each region, each group of regions and the whole, in every year. Filter on one level.
-- Ages are taken as evenly spread within a group. A figure is empty where the study's ages cannot give it.
CREATE VIEW v_population_indicators AS
SELECT t.run_id, t.year, t.level, t.area, t.area_name, t.people, t.median_age,
       t.under_15 / NULLIF(t.people, 0) AS share_under_15, (t.people - t.under_65) / NULLIF(t.people, 0) AS share_65_plus,
       100 * t.under_15 / NULLIF(t.under_65 - t.under_15, 0) AS young_dependency,
       100 * (t.people - t.under_65) / NULLIF(t.under_65 - t.under_15, 0) AS old_dependency,
       100 * t.males / NULLIF(t.females, 0) AS sex_ratio, y.period_kind, y.date
FROM (
    SELECT run_id, year, level, area, area_name, sum(people) AS people, sum(males) AS males, sum(females) AS females,
           CASE WHEN min(lower) = 0 AND max(upper) = {OPEN_AGE} THEN
               min(lower + (upper - lower) * (half - younger) / NULLIF(people, 0))
                   FILTER (WHERE younger < half AND half <= younger + people AND upper < {OPEN_AGE}) END AS median_age,
           CASE WHEN min(lower) = 0 AND max(lower) FILTER (WHERE upper = {OPEN_AGE}) >= 15 THEN
               sum(people * greatest(least(upper, 15) - lower, 0) / (upper - lower)) END AS under_15,
           CASE WHEN min(lower) = 0 AND max(lower) FILTER (WHERE upper = {OPEN_AGE}) >= 65 THEN
               sum(people * greatest(least(upper, 65) - lower, 0) / (upper - lower)) END AS under_65
    FROM (
        SELECT s.run_id, s.year, g.level, g.area, g.area_name, s.lower, s.upper, sum(s.people) AS people,
               sum(s.people) FILTER (WHERE s.sex_id = {Sex.MALE}) AS males,
               sum(s.people) FILTER (WHERE s.sex_id = {Sex.FEMALE}) AS females,
               sum(sum(s.people)) OVER (place ORDER BY s.lower) - sum(s.people) AS younger,
               sum(sum(s.people)) OVER place / 2 AS half
        FROM yearly_ages s JOIN areas g ON g.run_id = s.run_id AND g.region_no = s.region_no
        GROUP BY s.run_id, s.year, g.level, g.area, g.area_name, s.lower, s.upper
        WINDOW place AS (PARTITION BY s.run_id, s.year, g.level, g.area)
    ) by_age
    GROUP BY run_id, year, level, area, area_name
) t
JOIN years_of_runs y ON y.run_id = t.run_id AND y.year = t.year
