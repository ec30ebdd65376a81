-- Shares of figures that were spread over ages or sexes
-- Only for a run with rows in spread_shares.
-- The shares of one input must add up to 1, and each must be its weight times its people over the sum of those.
-- A graduated share of deaths is then held between 0.2 and 0.8.
-- The people must be the known stock or births of the cohort, or for births those of the mothers.
WITH shares AS (
    SELECT p.*, h.component_id,
           sum(p.share) OVER pool AS all_shares, sum(p.weight * p.people) OVER pool AS expected_events,
           sum(p.weight) OVER pool AS all_weights, row_number() OVER (pool ORDER BY p.account_no, p.share_no) AS place
    FROM spread_shares p
    JOIN accounts a ON a.run_id = p.run_id AND a.account_no = p.account_no
    LEFT JOIN age_shares h ON h.run_id = p.run_id AND h.start_year = a.start_year AND h.share_no = p.share_no
    WHERE p.run_id = :run
    WINDOW pool AS (PARTITION BY a.start_year, p.pool_no, p.region_no)
), by_region AS (
    SELECT account_no, component_id,
           coalesce((SELECT max(born_into_no) FROM run_states WHERE run_id = :run) * CASE WHEN component_id = {Component.BIRTHS} THEN 1 END,
                    origin_no) AS region_no,
           greatest(sum(value), 0) AS people
    FROM stated_knowns
    WHERE run_id = :run AND NOT is_rate AND component_id IN (SELECT stock_id FROM spread_shares WHERE run_id = :run)
    GROUP BY 1, 2, 3
), stocks AS (
    SELECT * FROM by_region
    UNION ALL
    SELECT account_no, component_id, {EXTERNAL}, sum(people) FROM by_region GROUP BY 1, 2
), at_risk AS (
    SELECT FALSE AS of_mothers, a.account_no, b.cohort_id, b.account_no AS stock_no
    FROM accounts a
    JOIN accounts b ON b.run_id = a.run_id AND b.start_year = a.start_year AND b.sex_id = a.sex_id
    WHERE a.run_id = :run AND (b.account_no = a.account_no OR a.cohort_id = {BORN_COHORT})
    UNION ALL
    SELECT TRUE, account_no, mother_age_id, parent_no FROM parent_accounts WHERE run_id = :run
), compared AS (
    SELECT 'the sum of the shares of a spread input' AS what, account_no, region_no, all_shares AS stored, 1 AS expected
    FROM shares WHERE place = 1
    UNION ALL
    SELECT 'the share of a spread input', account_no, region_no, share,
           CASE WHEN schedule_id = {ScheduleSource.GRADUATED} THEN least(greatest(part, 0.2), 0.8) ELSE part END
    FROM shares, LATERAL (
        SELECT CASE WHEN expected_events > 0 THEN weight * people / expected_events ELSE weight / NULLIF(all_weights, 0) END AS part
    ) unlimited
    UNION ALL
    SELECT 'the people that an input was spread by', p.account_no, p.region_no, p.people, coalesce(sum(s.people), 0)
    FROM shares p
    LEFT JOIN at_risk r ON r.account_no = p.account_no AND r.cohort_id = p.stock_age_id
        AND r.of_mothers = (p.component_id = {Component.BIRTHS})
    LEFT JOIN stocks s ON s.account_no = r.stock_no AND s.component_id = p.stock_id AND s.region_no = p.region_no
    WHERE p.stock_id <> 0
    GROUP BY p.account_no, p.share_no, p.source_sex_id, p.region_no, p.people
)
SELECT what, account_no, CAST(NULL AS INTEGER) AS iteration, {InitialState.EXISTED} AS initial_state_id,
       region_no AS origin_no, CAST(NULL AS INTEGER) AS final_state_id, CAST(NULL AS INTEGER) AS destination_no,
       {NO_AGE} AS final_age_id, stored, expected, 1e-10 * (1 + abs(expected)) AS slack
FROM compared
