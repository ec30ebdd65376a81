-- The cells that close each region's accounts, as (total - rest) * share, from the other cells as stored.
CREATE VIEW recomputed_residuals AS
SELECT t.*, (total - rest) * share AS people
FROM (
    SELECT run_id, account_no, iteration, initial_state_id, region_no AS origin_no, final_state_id, destination_no, method_id,
           death_rate, risk, size,
           CASE method_id
                WHEN 23 THEN death_rate * new_exposure
                WHEN 26 THEN existed_emigrants
                WHEN 30 THEN coalesce(known_deaths, 0)
                WHEN 31 THEN death_rate * (new_exposure + infant_exposure)
                WHEN 32 THEN stayers + (dying + survivors_out) / 2 + deaths_out / 4
                WHEN 41 THEN coalesce(known_final, 0)
                WHEN 42 THEN coalesce(known_mid, 0)
                WHEN 24 THEN emigrant_survivors
                ELSE initial END AS total,
           CASE method_id
                WHEN 23 THEN deaths_in
                WHEN 25 THEN row_sum - emigration
                WHEN 30 THEN deaths_in + infant_deaths
                WHEN 31 THEN CASE WHEN death_exposure = 'stayers' THEN 0 ELSE deaths_in + infant_deaths END
                WHEN 33 THEN survivors_out + deaths_out
                WHEN 40 THEN survivors_out + deaths_out + CASE WHEN final_state_id = 0 THEN dying ELSE stayers END
                WHEN 41 THEN survivors_in + infant_survivors
                WHEN 42 THEN (dying + survivors_out + deaths_out + survivors_in + infant_survivors) / 2
                ELSE 0 END AS rest,
           CASE method_id
                WHEN 24 THEN f
                WHEN 25 THEN 1 / (1 + f)
                WHEN 26 THEN CASE WHEN existed_initial > 0 THEN infant_migration_share * initial / existed_initial ELSE 0 END
                WHEN 32 THEN least(greatest(w * death_rate, 0), 2)
                WHEN 33 THEN least(greatest(death_rate, 0), 1)
                ELSE 1 END AS share
    FROM (
        SELECT p.*, s.w, s.stayers, s.stayer_deaths AS dying, s.survivors_out, s.deaths_out, s.survivors_in, s.deaths_in,
               s.emigration, s.row_sum, e.died AS final_state_id, CASE WHEN e.abroad THEN 0 ELSE p.region_no END AS destination_no,
               abs(s.row_sum) + abs(s.survivors_in) + abs(s.survivors_out) + abs(s.deaths) + abs(p.deaths) AS size,
               coalesce(i.deaths, 0) AS infant_deaths, coalesce(i.survivors, 0) AS infant_survivors,
               coalesce(q.new_exposure, 0) AS infant_exposure,
               q.initial AS existed_initial, q.emigrants AS existed_emigrants, coalesce(x.people, 0) AS emigrant_survivors,
               CASE WHEN p.migrant_deaths = 'whole_period' THEN p.risk / (1 - p.risk) ELSE p.risk / 2 / (1 - p.risk / 4) END AS f,
               CASE WHEN e.abroad THEN
                        CASE WHEN p.closure = 'residual_emigrants' THEN 25 - e.died
                             WHEN q.closure = 'residual_emigrants' AND given.run_id IS NULL THEN 26 - 2 * e.died END
                    WHEN e.died = 0 THEN CASE p.closure WHEN 'forward' THEN 40 WHEN 'mid_period' THEN 42 ELSE 41 END
                    WHEN p.by_transitions THEN NULL
                    WHEN p.closure = 'residual_deaths' THEN 40
                    WHEN p.is_aggregate AND p.initial_state_id = 1 THEN
                        CASE WHEN p.moves = 'markov' THEN 23 WHEN p.migrant_deaths = 'whole_period' THEN 33 ELSE 32 END
                    WHEN p.stayer_rule = 'model' THEN 32
                    WHEN p.known_death_rate IS NOT NULL THEN 31
                    ELSE 30 END AS method_id
        FROM solved_regions p
        JOIN iteration_sums s ON s.run_id = p.run_id AND s.account_no = p.account_no AND s.iteration = p.iteration
            AND s.initial_state_id = p.initial_state_id AND s.region_no = p.region_no
        -- In an all-ages account, i is the infants' part of the columns, and q the other initial state.
        LEFT JOIN iteration_sums i ON i.run_id = p.run_id AND i.account_no = p.account_no AND i.iteration = p.iteration
            AND i.initial_state_id = p.initial_state_id + 1 AND i.region_no = p.region_no
        LEFT JOIN solved_regions q ON q.run_id = p.run_id AND q.account_no = p.account_no AND q.iteration = p.iteration
            AND q.initial_state_id = 1 - p.initial_state_id AND q.region_no = p.region_no
        LEFT JOIN iteration_cells x ON x.run_id = p.run_id AND x.account_no = p.account_no AND x.iteration = p.iteration
            AND x.initial_state_id = p.initial_state_id AND x.origin_no = p.region_no AND x.method_id IN (25, 26)
        LEFT JOIN (
            SELECT DISTINCT k.run_id, a.start_year
            FROM knowns k JOIN accounts a ON a.run_id = k.run_id AND a.account_no = k.account_no
            WHERE k.component_id = 8 AND k.initial_state_id = 1
        ) given ON given.run_id = p.run_id AND given.start_year = p.start_year
        CROSS JOIN (VALUES (0, FALSE), (1, FALSE), (0, TRUE), (1, TRUE)) e (died, abroad)
    ) t
    WHERE method_id IS NOT NULL
) t
