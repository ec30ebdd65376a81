-- Targets for fertility, life expectancy and migration
-- Only for a run with rows in change_targets.
-- Each indicator is worked out as the views do. In the base it must give the base value, and from there it must move in a
-- straight line to the target, unless a scenario or balancing then scales it.
WITH targets AS (
    SELECT * FROM change_targets WHERE run_id = :run
), scopes AS (
    SELECT * FROM change_scopes WHERE run_id = :run
), counted AS (
    SELECT t.change_no, t.indicator, a.account_no, a.start_year, a.end_year - a.start_year AS years, r.member AS region_no
    FROM targets t
    JOIN scopes x ON x.change_no = t.change_no AND x.dimension = 'sex'
    JOIN scopes c ON c.change_no = t.change_no AND c.dimension = 'cohort'
    JOIN scopes r ON r.change_no = t.change_no AND r.dimension = CASE t.indicator WHEN 'internal_in' THEN 'destination' ELSE 'region' END
    JOIN labelled_accounts a ON a.run_id = t.run_id AND a.sex_id = x.member AND a.cohort_id = c.member
    WHERE t.indicator NOT IN ('total_fertility', 'life_expectancy')
), indicators AS (
    SELECT change_no, start_year, coalesce(sum(width * births / NULLIF(exposure, 0)), 0) AS value
    FROM (
        SELECT t.change_no, e.start_year, e.lower,
               CASE WHEN e.is_by_age AND e.upper < {OPEN_AGE} THEN e.upper - e.lower ELSE e.years END AS width, sum(e.births) AS births,
               sum(greatest(e.birth_exposure, 0)) FILTER (WHERE e.sex_id = {Sex.FEMALE}) AS exposure
        FROM targets t
        JOIN scopes r ON r.change_no = t.change_no AND r.dimension = 'region'
        JOIN cohort_events e ON e.run_id = :run AND e.region_no = r.member AND e.cohort_id > {NO_AGE}
        WHERE t.indicator = 'total_fertility' GROUP BY 1, 2, 3, 4
    ) by_cohort
    GROUP BY 1, 2
    UNION ALL
    SELECT t.change_no, l.start_year, sum(l.years_lived)
    FROM targets t
    JOIN ordinary_life_tables l ON l.run_id = :run AND l.level = '(target)' AND l.area = CAST(t.change_no AS TEXT) AND l.sex_id = t.sex_id
    GROUP BY 1, 2
    UNION ALL
    SELECT c.change_no, c.start_year,
           sum(CASE c.indicator WHEN 'immigration' THEN s.immigration WHEN 'emigration' THEN s.emigration
                    WHEN 'internal_out' THEN s.internal_out ELSE s.internal_in END / c.years)
    FROM counted c JOIN region_sums s ON s.run_id = :run AND s.account_no = c.account_no AND s.region_no = c.region_no
    WHERE c.indicator <> 'internal_flow' GROUP BY 1, 2
    UNION ALL
    SELECT c.change_no, c.start_year, coalesce(sum(k.people / c.years), 0)
    FROM counted c
    JOIN scopes d ON d.change_no = c.change_no AND d.dimension = 'destination'
    LEFT JOIN cells k ON k.run_id = :run AND k.account_no = c.account_no AND k.origin_no = c.region_no
        AND k.destination_no = d.member AND k.origin_no <> k.destination_no
    WHERE c.indicator = 'internal_flow' GROUP BY 1, 2
), steps AS (
    SELECT s.*, p.label AS period, t.indicator, i.value,
           -- A flow is summed from cells. Where a period keeps none, an account has it checked when they are computed again.
           CASE WHEN t.indicator = 'internal_flow' THEN (
               SELECT min(a.account_no) FROM accounts a JOIN summed_periods m USING (run_id, start_year)
               WHERE a.run_id = :run AND a.start_year = s.start_year
           ) END AS account_no,
           t.base_value + (t.target - t.base_value) * (least(p.end_year, t.end_year) - t.start_year) / (t.end_year - t.start_year)
               AS on_the_line,
           (SELECT greatest(max(tolerance), 1e-6) FROM period_options o WHERE o.run_id = :run AND o.start_year = s.start_year) AS tolerance
    FROM target_steps s
    JOIN targets t ON t.change_no = s.change_no
    JOIN periods p ON p.run_id = s.run_id AND p.start_year = s.start_year
    LEFT JOIN indicators i ON i.change_no = s.change_no AND i.start_year = s.start_year
    WHERE s.run_id = :run
), compared AS (
    SELECT 'the base value' AS what, t.change_no, t.indicator, t.base_value AS stored, avg(i.value) AS expected, 1e-9 AS tolerance,
           CAST(NULL AS INTEGER) AS account_no
    FROM targets t LEFT JOIN indicators i ON i.change_no = t.change_no AND i.start_year >= t.base_year AND i.start_year < t.start_year
    GROUP BY t.change_no, t.indicator, t.base_value
    UNION ALL
    SELECT period || ': the wanted value', change_no, indicator, wanted, on_the_line, 1e-9, NULL FROM steps
    UNION ALL
    SELECT period || ': the value recorded as reached', change_no, indicator, reached, value, 1e-9, account_no FROM steps
    UNION ALL
    SELECT period || ': the value in the accounts', change_no, indicator, value, on_the_line, tolerance, account_no FROM steps WHERE NOT is_scaled
)
SELECT what || ' of ' || indicator || ' in assumption ' || CAST(change_no AS TEXT) AS what, account_no,
       NULL AS iteration, NULL AS initial_state_id, CAST(NULL AS INTEGER) AS origin_no, NULL AS final_state_id,
       CAST(NULL AS INTEGER) AS destination_no, CAST(NULL AS INTEGER) AS final_age_id,
       stored, expected, tolerance * greatest(abs(expected), 1) AS slack
FROM compared
