-- The regions' shares of the pool in a projection
-- Only for a run with rows in knowns where method_id IN ({Method.POOL_SHARE}, {Method.BORROWED_POOL_SHARE}, {Method.SMOOTHED_POOL_SHARE}).
-- A share is the region's part of the base periods' in-migrants: of its own sex and cohort, failing that of all, and
-- failing that its part of the population. The shares of each account must add up to 1, so that nobody is lost.
WITH shares AS (
    SELECT k.*, a.start_year FROM knowns k JOIN accounts a ON a.run_id = k.run_id AND a.account_no = k.account_no
    WHERE k.run_id = :run AND k.method_id IN ({Method.POOL_SHARE}, {Method.BORROWED_POOL_SHARE}, {Method.SMOOTHED_POOL_SHARE})
), own AS (
    SELECT account_no, initial_state_id, region_no, sum(people) AS people,
           sum(people) / sum(sum(people)) OVER (PARTITION BY account_no, initial_state_id) AS share
    FROM base_events WHERE component_id = {Component.IN_MIGRATION} AND people > 0
    GROUP BY account_no, initial_state_id, region_no
), smoothed AS (
    SELECT f.account_no, s.initial_state_id, s.destination_no,
           sum(s.value) / NULLIF(sum(sum(s.value)) OVER (PARTITION BY f.account_no, s.initial_state_id), 0) AS share
    FROM smoothed_accounts f
    JOIN smoothed_cells s ON s.run_id = f.run_id AND s.account_no = f.smoothed_no AND s.component_id = f.component_id
    WHERE f.run_id = :run AND f.component_id = {Component.IN_MIGRATION}
    GROUP BY f.account_no, s.initial_state_id, s.destination_no
), of_all AS (
    SELECT start_year, region_no,
           coalesce(arrivals / NULLIF(sum(arrivals) OVER period, 0), people / NULLIF(sum(people) OVER period, 0)) AS share
    FROM (
        SELECT a.start_year, t.region_no, sum(t.arrivals) AS arrivals, sum(t.people) AS people
        FROM (
            SELECT account_no, region_no, people AS arrivals, 0 AS people FROM own
            UNION ALL
            SELECT account_no, region_no, 0, greatest(people, 0) FROM base_exposures WHERE component_id = {Component.IN_MIGRATION}
        ) t
        JOIN accounts a ON a.run_id = :run AND a.account_no = t.account_no
        GROUP BY a.start_year, t.region_no
    ) t
    WINDOW period AS (PARTITION BY start_year)
)
SELECT 'share of the pool' AS what, k.account_no, NULL AS iteration, k.initial_state_id, k.origin_no,
       {FinalState.SURVIVED} AS final_state_id, k.destination_no, NULL AS final_age_id, k.value AS stored,
       k.factor * k.scenario_factor * k.cap_factor * CASE k.method_id WHEN {Method.POOL_SHARE} THEN o.share
           WHEN {Method.SMOOTHED_POOL_SHARE} THEN s.share ELSE e.share END AS expected,
       1e-9 * k.value + 1e-15 AS slack
FROM shares k
LEFT JOIN own o ON o.account_no = k.account_no AND o.initial_state_id = k.initial_state_id AND o.region_no = k.destination_no
LEFT JOIN smoothed s ON s.account_no = k.account_no AND s.initial_state_id = k.initial_state_id
    AND s.destination_no = k.destination_no
LEFT JOIN of_all e ON e.start_year = k.start_year AND e.region_no = k.destination_no
UNION ALL
SELECT 'sum of the shares of the pool', account_no, NULL, initial_state_id, origin_no, NULL, NULL, NULL, sum(value), 1, 1e-9
FROM shares
GROUP BY account_no, initial_state_id, origin_no
-- A backcast that had to cap its arrivals has said so in a finding.
HAVING min(cap_factor) = 1
