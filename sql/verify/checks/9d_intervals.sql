-- Intervals of the projection
-- Only for a run with rows in ensemble_areas.
-- Or with rows in walk_variances.
-- Or with rows in population_intervals.
-- Or with rows in component_intervals.
-- Quantiles must be in order, and every projected period must have each of its figures once.
-- A variance must be the weighted mean of the judgement and of what was seen.
WITH wanted AS (
    SELECT p.start_year, p.end_year, e.area_no
    FROM periods p JOIN ensemble_areas e ON e.run_id = p.run_id
    WHERE p.run_id = :run AND p.kind = 'projected'
), projected AS (
    SELECT DISTINCT a.sex_id, a.cohort_id
    FROM accounts a JOIN periods p ON p.run_id = a.run_id AND p.start_year = a.start_year
    WHERE a.run_id = :run AND p.kind = 'projected' AND a.cohort_id <> {BORN_COHORT}
), figures AS (
    SELECT 'the population of' AS kind, year, area_no, sex_id, age_id AS label_id, low_95, low_80, median, high_80, high_95,
           low_95 >= 0 AS is_possible
    FROM population_intervals WHERE run_id = :run
    UNION ALL
    SELECT 'the growth from', start_year, area_no, {Sex.ALL}, growth_id, low_95, low_80, median, high_80, high_95,
           low_95 >= 0 OR growth_id IN ({Growth.NATURAL_INCREASE}, {Growth.NET_INTERNAL}, {Growth.NET_EXTERNAL}, {Growth.NET_MIGRATION})
    FROM component_intervals WHERE run_id = :run
), due AS (
    SELECT 'the population of' AS kind, w.end_year AS year, w.area_no, x.sex_id, g.cohort_id AS label_id
    FROM wanted w
    CROSS JOIN (SELECT sex_id FROM projected UNION SELECT {Sex.ALL}) x
    CROSS JOIN (SELECT cohort_id FROM projected UNION SELECT {ALL_AGES}) g
    UNION ALL
    SELECT 'the growth from', w.start_year, w.area_no, {Sex.ALL}, c.growth_id FROM wanted w CROSS JOIN growth_components c
), by_key AS (
    SELECT kind, year, area_no, sum(is_stored) AS stored, sum(is_due) AS due, sum(is_disordered) AS disordered
    FROM (
        SELECT kind, year, area_no, sex_id, label_id, 1 AS is_stored, 0 AS is_due,
               CASE WHEN is_possible AND low_95 <= low_80 AND low_80 <= median AND median <= high_80 AND high_80 <= high_95
                    THEN 0 ELSE 1 END AS is_disordered
        FROM figures
        UNION ALL
        SELECT kind, year, area_no, sex_id, label_id, 0, 1, 0 FROM due
    ) both_sides
    GROUP BY kind, year, area_no, sex_id, label_id
), by_area AS (
    SELECT k.kind || ' ' || k.year || ' in ' || coalesce(e.level || ' ' || e.area, 'area ' || k.area_no) AS place,
           sum(abs(k.stored - k.due)) AS misplaced, sum(k.disordered) AS disordered
    FROM by_key k LEFT JOIN ensemble_areas e ON e.run_id = :run AND e.area_no = k.area_no
    GROUP BY k.kind, k.year, k.area_no, e.level, e.area
), compared AS (
    SELECT 'for ' || place || ', the number of intervals that are missing or extra' AS what,
           CAST(misplaced AS DOUBLE PRECISION) AS stored, CAST(0 AS DOUBLE PRECISION) AS expected
    FROM by_area
    UNION ALL
    SELECT 'for ' || place || ', the number of intervals that are out of order or below zero', disordered, 0 FROM by_area
    UNION ALL
    SELECT 'the variance of the ' || coalesce(k.label, '?') || ' walk of ' || coalesce(c.label, '?'), w.variance,
           (3 * w.prior_variance + least(w.changes, 30) * w.seen_variance) / NULLIF(3 + least(w.changes, 30), 0)
    FROM walk_variances w
    LEFT JOIN components c ON c.component_id = w.component_id
    LEFT JOIN walks k ON k.walk_id = w.walk_id
    WHERE w.run_id = :run
)
SELECT what, CAST(NULL AS INTEGER) AS account_no, CAST(NULL AS INTEGER) AS iteration, CAST(NULL AS INTEGER) AS initial_state_id,
       CAST(NULL AS INTEGER) AS origin_no, CAST(NULL AS INTEGER) AS final_state_id, CAST(NULL AS INTEGER) AS destination_no,
       CAST(NULL AS INTEGER) AS final_age_id, stored, expected, 1e-12 * expected AS slack
FROM compared
