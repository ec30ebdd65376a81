-- The sums of each region's row and column in each kept iteration, and the three kinds of exposure that they give.
-- `w` is the share of the period that people can be at risk: 1 for those who existed at its start, and 1/2 for infants.
-- `part` sorts the cells that touch a region. It is 0 for stayers, 2 for migrants to other regions, 4 for all who
-- arrive and 6 for emigrants, plus 1 if they died.
CREATE VIEW iteration_sums AS
SELECT t.*,
       stayers + stayer_deaths + survivors_out + deaths_out AS row_sum,
       stayers + survivors_in AS survivors,
       stayer_deaths + deaths_in AS deaths,
       w * (stayers + (stayer_deaths + survivors_out + survivors_in) / 2 + (deaths_out + deaths_in) / 4) AS multiregional,
       w * (2 * stayers + stayer_deaths + survivors_out + deaths_out + survivors_in) / 2 AS average,
       w * (stayers + stayer_deaths + survivors_out + deaths_out) AS initial
FROM (
    SELECT c.run_id, c.account_no, c.iteration, c.initial_state_id, c.region_no,
           CAST(2 - c.initial_state_id AS DOUBLE PRECISION) / 2 AS w,
           sum(CASE WHEN part = 0 THEN people ELSE 0 END) AS stayers,
           sum(CASE WHEN part = 1 THEN people ELSE 0 END) AS stayer_deaths,
           sum(CASE WHEN part IN (2, 6) THEN people ELSE 0 END) AS survivors_out,
           sum(CASE WHEN part IN (3, 7) THEN people ELSE 0 END) AS deaths_out,
           sum(CASE WHEN part = 4 THEN people ELSE 0 END) AS survivors_in,
           sum(CASE WHEN part = 5 THEN people ELSE 0 END) AS deaths_in,
           sum(CASE WHEN part IN (6, 7) THEN people ELSE 0 END) AS emigration
    FROM (
        -- Cells are many, so they are first brought down to one sum for each part.
        SELECT run_id, account_no, iteration, initial_state_id, origin_no AS region_no,
               final_state_id + CASE destination_no WHEN origin_no THEN 0 WHEN {EXTERNAL} THEN 6 ELSE 2 END AS part,
               sum(people) AS people
        FROM stored_cells GROUP BY 1, 2, 3, 4, 5, 6
        UNION ALL
        SELECT run_id, account_no, iteration, initial_state_id, destination_no, 4 + final_state_id, sum(people)
        FROM stored_cells WHERE origin_no <> destination_no GROUP BY 1, 2, 3, 4, 5, 6
        UNION ALL
        -- Given cells are the same in every iteration, and are summed once.
        SELECT k.run_id, k.account_no, t.iteration, k.initial_state_id, k.region_no, k.part, k.people
        FROM (
            SELECT run_id, account_no, initial_state_id, origin_no AS region_no,
                   CASE destination_no WHEN origin_no THEN 0 WHEN {EXTERNAL} THEN 6 ELSE 2 END AS part, sum(value) AS people
            FROM known_values WHERE is_cell AND value <> 0 GROUP BY 1, 2, 3, 4, 5
            UNION ALL
            SELECT run_id, account_no, initial_state_id, destination_no, 4, sum(value)
            FROM known_values WHERE is_cell AND value <> 0 AND origin_no <> destination_no GROUP BY 1, 2, 3, 4
        ) k
        JOIN kept_iterations t ON t.run_id = k.run_id AND t.account_no = k.account_no
        WHERE t.stage = 'model' AND t.kept_in = 'cell_history'
        UNION ALL
        -- Empty regions have no cells.
        SELECT p.run_id, p.account_no, t.iteration, p.initial_state_id, p.region_no, 0, 0
        FROM operands p JOIN kept_iterations t ON t.run_id = p.run_id AND t.account_no = p.account_no
        WHERE p.iteration = 1
    ) c
    GROUP BY c.run_id, c.account_no, c.iteration, c.initial_state_id, c.region_no
) t
