-- The cells summed for each region of each account, empty regions included.
-- A UNION ALL and one GROUP BY lets a filter on the run reach the cells; a FULL JOIN would stop it.
CREATE VIEW region_totals AS
SELECT run_id, account_no, region_no,
       sum(initial_population) AS initial_population, sum(births) AS births,
       sum(internal_out) AS internal_out, sum(emigration) AS emigration,
       sum(final_population) AS final_population, sum(deaths) AS deaths,
       sum(internal_in) AS internal_in, sum(immigration) AS immigration,
       sum(published) AS published_final_population
FROM (
    SELECT run_id, account_no, origin_no AS region_no,
           sum(CASE WHEN initial_state_id = 0 THEN people ELSE 0 END) AS initial_population,
           sum(CASE WHEN initial_state_id = 1 THEN people ELSE 0 END) AS births,
           sum(CASE WHEN destination_no NOT IN (0, origin_no) THEN people ELSE 0 END) AS internal_out,
           sum(CASE WHEN destination_no = 0 THEN people ELSE 0 END) AS emigration,
           0 AS final_population, 0 AS deaths, 0 AS internal_in, 0 AS immigration,
           CAST(NULL AS DOUBLE PRECISION) AS published
    FROM cells
    GROUP BY run_id, account_no, origin_no
    UNION ALL
    SELECT run_id, account_no, destination_no, 0, 0, 0, 0,
           sum(CASE WHEN final_state_id = 0 THEN people ELSE 0 END),
           sum(CASE WHEN final_state_id = 1 THEN people ELSE 0 END),
           sum(CASE WHEN origin_no NOT IN (0, destination_no) THEN people ELSE 0 END),
           sum(CASE WHEN origin_no = 0 THEN people ELSE 0 END),
           NULL
    FROM cells
    GROUP BY run_id, account_no, destination_no
    UNION ALL
    -- Component 2 is the final population. One that is interpolated (method 3) was never published.
    SELECT run_id, account_no, origin_no, 0, 0, 0, 0, 0, 0, 0, 0, value
    FROM knowns
    WHERE component_id = 2 AND method_id IN (1, 2) AND final_age_id = 0
    UNION ALL
    -- The age-group model's stock of an age is shared among the cohorts as their survivors are.
    SELECT k.run_id, coalesce(s.account_no, k.account_no), k.origin_no, 0, 0, 0, 0, 0, 0, 0, 0, k.value * coalesce(s.share, 1)
    FROM knowns k
    LEFT JOIN (
        SELECT s.*, people / NULLIF(sum(people) OVER (PARTITION BY run_id, holder_no, region_no), 0) AS share FROM survivors_by_age s
    ) s ON s.run_id = k.run_id AND s.holder_no = k.account_no AND s.region_no = k.origin_no AND s.share IS NOT NULL
    WHERE k.component_id = 2 AND k.final_age_id <> 0
    UNION ALL
    SELECT r.run_id, r.account_no, r.region_no, 0, 0, 0, 0, 0, 0, 0, 0, 0
    FROM knowns k
    JOIN margin_accounts m ON m.run_id = k.run_id AND m.holder_no = k.account_no AND m.age_id = 0
    JOIN age_rates r ON r.run_id = k.run_id AND r.account_no = m.account_no AND r.region_no = k.origin_no
    WHERE k.component_id = 2 AND k.final_age_id <> 0
    UNION ALL
    SELECT run_id, account_no, region_no, 0, 0, 0, 0, 0, 0, 0, 0, NULL
    FROM vital_rates
) parts
WHERE region_no <> 0
GROUP BY run_id, account_no, region_no
