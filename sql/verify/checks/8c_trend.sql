-- The trend in mortality
-- Only for a run with rows in projection_pasts where is_for_trend.
-- Or with rows in mortality_trends.
-- Or with rows in knowns where trend_factor <> 1.
-- The slopes are fitted again to the deaths and exposures of history. Every death rate or count that is held from history
-- must carry the factor exp(slope * periods after the middle of its base), and no other known value may carry any.
WITH seen AS (
    SELECT account_no, past_start_year, greatest(sum(deaths), 0) AS deaths, greatest(sum(exposure), 0) AS exposure
    FROM (
        SELECT account_no, past_start_year, for_rate AS deaths, 0 AS exposure FROM past_events WHERE is_for_trend
        UNION ALL
        SELECT account_no, past_start_year, 0, people FROM past_exposures WHERE is_for_trend
    ) t
    GROUP BY account_no, past_start_year
), at_pooled_rate AS (
    SELECT s.account_no, s.deaths, a.end_year - a.start_year AS years,
           CAST(s.past_start_year - a.start_year AS DOUBLE PRECISION) / (a.end_year - a.start_year) AS step,
           coalesce(s.exposure * sum(s.deaths) OVER own / NULLIF(sum(s.exposure) OVER own, 0), 0) AS x
    FROM seen s JOIN labelled_accounts a ON a.run_id = :run AND a.account_no = s.account_no
    WINDOW own AS (PARTITION BY s.account_no)
), sums AS (
    SELECT account_no, sum(deaths) AS deaths, sum(CASE WHEN x > 0 THEN u * (deaths - x) ELSE 0 END) AS score,
           sum(u * u * x) AS information, 1 / power(CAST(0.01 AS DOUBLE PRECISION) * min(years), 2) AS w
    FROM (
        SELECT t.*, step - coalesce(sum(step * x) OVER own / NULLIF(sum(x) OVER own, 0), 0) AS u
        FROM at_pooled_rate t WINDOW own AS (PARTITION BY account_no)
    ) t
    GROUP BY account_no
), fitted AS (
    SELECT s.*, sum(score) OVER () / (sum(information) OVER () + w) AS common_slope FROM sums s
), slopes AS (
    SELECT t.*, a.sex_id, a.cohort_id FROM mortality_trends t
    JOIN accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no WHERE t.run_id = :run
), trended AS (
    SELECT b.start_year, b.component_id,
           CAST(sum(b.start_year - b.base_start_year) AS DOUBLE PRECISION) / count(*) / min(p.end_year - p.start_year) AS steps
    FROM projection_bases b
    JOIN periods p ON p.run_id = b.run_id AND p.start_year = b.start_year
    JOIN (SELECT DISTINCT start_year, component_id FROM projection_pasts WHERE run_id = :run AND is_for_trend) t
        ON t.start_year = b.start_year AND t.component_id = b.component_id
    WHERE b.run_id = :run
    GROUP BY b.start_year, b.component_id
)
SELECT e.what || ' of the trend in mortality' AS what, account_no, CAST(NULL AS INTEGER) AS iteration,
       {InitialState.EXISTED} AS initial_state_id, CAST(NULL AS INTEGER) AS origin_no, CAST(NULL AS INTEGER) AS final_state_id,
       CAST(NULL AS INTEGER) AS destination_no, CAST(NULL AS INTEGER) AS final_age_id, e.stored, e.expected, e.slack
FROM slopes t
FULL JOIN fitted f USING (account_no)
CROSS JOIN LATERAL (VALUES
    ('the number of deaths', t.deaths, f.deaths, 1e-9 * (f.deaths + 1)),
    ('the score', t.score, f.score, 1e-9 * (f.deaths + 1)),
    ('the information', t.information, f.information, 1e-9 * (f.information + 1)),
    ('the common slope', t.common_slope, f.common_slope, 1e-10),
    ('the slope', t.slope, (f.score + f.w * f.common_slope) / (f.information + f.w), 1e-10)
) e (what, stored, expected, slack)
UNION ALL
SELECT 'the factor of the trend in mortality', k.account_no, NULL, k.initial_state_id, k.origin_no, NULL, NULL, NULL,
       k.trend_factor,
       CASE WHEN h.steps IS NULL THEN 1 WHEN s.slope IS NOT NULL THEN exp(greatest(least(s.slope * h.steps, 30), -30)) END,
       1e-10 * k.trend_factor
FROM knowns k
JOIN accounts a ON a.run_id = k.run_id AND a.account_no = k.account_no
LEFT JOIN trended h ON h.start_year = a.start_year AND h.component_id = k.component_id
    AND k.method_id IN ({Method.HELD_COUNT}, {Method.HELD_RATE}, {Method.BORROWED_RATE}, {Method.SMOOTHED_COUNT},
                        {Method.SMOOTHED_RATE})
-- The age-group model has its slopes by age at death.
LEFT JOIN slopes s ON s.sex_id = a.sex_id
    AND s.cohort_id = CASE WHEN k.final_age_id <> {NO_AGE} THEN k.final_age_id ELSE a.cohort_id END
WHERE k.run_id = :run AND (h.steps IS NOT NULL OR k.trend_factor <> 1)
