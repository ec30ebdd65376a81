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
    WHERE component_id = 2 AND method_id IN (1, 2)
    UNION ALL
    SELECT run_id, account_no, region_no, 0, 0, 0, 0, 0, 0, 0, 0, NULL
    FROM vital_rates
) parts
WHERE region_no <> 0
GROUP BY run_id, account_no, region_no
