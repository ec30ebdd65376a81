-- What the cells that close each region's account should be: its stayers, and any emigrants found as a residual.
-- The innermost query finds the method that the settings call for. Each method is (total - rest) * share, where
-- `total` is a margin and `rest` is the other cells of that margin, as they were stored.
CREATE VIEW recomputed_residuals AS
SELECT t.*, (total - rest) * share AS people
FROM (
    SELECT run_id, account_no, iteration, initial_state_id, region_no AS origin_no, final_state_id, destination_no, method_id,
           death_rate, risk, size,
           CASE method_id
                WHEN {Method.MARKOV} THEN death_rate * new_exposure
                WHEN {Method.INFANT_EMIGRANTS} THEN existed_emigrants
                WHEN {Method.REST_OF_DEATHS} THEN coalesce(known_deaths, 0)
                WHEN {Method.DEATHS_FROM_RATE} THEN death_rate * (new_exposure + infant_exposure)
                WHEN {Method.STAYER_DEATHS_MODEL} THEN stayers + (dying + survivors_out) / 2 + deaths_out / 4
                WHEN {Method.REST_OF_COLUMN} THEN coalesce(known_final, 0)
                WHEN {Method.REST_OF_MID_POPULATION} THEN coalesce(known_mid, 0)
                WHEN {Method.MIGRANT_DEATHS} THEN emigrant_survivors
                ELSE initial END AS total,
           CASE method_id
                WHEN {Method.MARKOV} THEN deaths_in
                WHEN {Method.RESIDUAL_EMIGRANTS} THEN row_sum - emigration
                WHEN {Method.REST_OF_DEATHS} THEN deaths_in + infant_deaths
                WHEN {Method.DEATHS_FROM_RATE}
                    THEN CASE WHEN death_exposure = 'stayers' THEN 0 ELSE deaths_in + infant_deaths END
                WHEN {Method.STAYER_DEATHS_SIMPLE} THEN survivors_out + deaths_out
                WHEN {Method.REST_OF_ROW}
                    THEN survivors_out + deaths_out + CASE WHEN final_state_id = {FinalState.SURVIVED} THEN dying
                                                           ELSE stayers END
                WHEN {Method.REST_OF_COLUMN} THEN survivors_in + infant_survivors
                WHEN {Method.REST_OF_MID_POPULATION}
                    THEN (dying + survivors_out + deaths_out + survivors_in + infant_survivors) / 2
                ELSE 0 END AS rest,
           CASE method_id
                WHEN {Method.MIGRANT_DEATHS} THEN f
                WHEN {Method.RESIDUAL_EMIGRANTS} THEN 1 / (1 + f)
                WHEN {Method.INFANT_EMIGRANTS}
                    THEN CASE WHEN existed_initial > 0 THEN infant_migration_share * initial / existed_initial ELSE 0 END
                WHEN {Method.STAYER_DEATHS_MODEL} THEN least(greatest(w * death_rate, 0), 2)
                WHEN {Method.STAYER_DEATHS_SIMPLE} THEN least(greatest(death_rate, 0), 1)
                ELSE 1 END AS share
    FROM (
        SELECT p.*, s.w, s.stayers, s.stayer_deaths AS dying, s.survivors_out, s.deaths_out, s.survivors_in, s.deaths_in,
               s.emigration, s.row_sum, e.died AS final_state_id,
               CASE WHEN e.abroad THEN {EXTERNAL} ELSE p.region_no END AS destination_no,
               abs(s.row_sum) + abs(s.survivors_in) + abs(s.survivors_out) + abs(s.deaths) + abs(p.deaths) AS size,
               coalesce(i.deaths, 0) AS infant_deaths, coalesce(i.survivors, 0) AS infant_survivors,
               coalesce(q.new_exposure, 0) AS infant_exposure,
               q.initial AS existed_initial, q.emigrants AS existed_emigrants, coalesce(x.people, 0) AS emigrant_survivors,
               CASE WHEN z.emigrant_risk IS NOT NULL THEN z.emigrant_risk
                    WHEN p.migrant_deaths = 'whole_period' THEN p.risk / (1 - p.risk) ELSE p.risk / 2 / (1 - p.risk / 4) END AS f,
               CASE WHEN e.abroad THEN
                        CASE WHEN p.closure = 'residual_emigrants'
                                 THEN CASE e.died WHEN {FinalState.DIED} THEN {Method.MIGRANT_DEATHS} ELSE {Method.RESIDUAL_EMIGRANTS} END
                             WHEN q.closure = 'residual_emigrants' AND given.run_id IS NULL
                                 THEN CASE e.died WHEN {FinalState.DIED} THEN {Method.MIGRANT_DEATHS} ELSE {Method.INFANT_EMIGRANTS} END END
                    WHEN e.died = {FinalState.SURVIVED}
                        THEN CASE p.closure
                                  WHEN 'forward' THEN {Method.REST_OF_ROW}
                                  WHEN 'residual_migration' THEN {Method.REST_OF_ROW}
                                  WHEN 'mid_period' THEN {Method.REST_OF_MID_POPULATION}
                                  ELSE {Method.REST_OF_COLUMN} END
                    WHEN p.by_transitions THEN NULL
                    WHEN p.closure = 'residual_deaths' THEN {Method.REST_OF_ROW}
                    WHEN p.is_aggregate AND p.initial_state_id = {InitialState.BORN} THEN
                        CASE WHEN p.moves = 'markov' THEN {Method.MARKOV}
                             WHEN p.migrant_deaths = 'whole_period' THEN {Method.STAYER_DEATHS_SIMPLE}
                             ELSE {Method.STAYER_DEATHS_MODEL} END
                    WHEN p.stayer_rule = 'model' THEN {Method.STAYER_DEATHS_MODEL}
                    WHEN p.known_death_rate IS NOT NULL THEN {Method.DEATHS_FROM_RATE}
                    ELSE {Method.REST_OF_DEATHS} END AS method_id
        FROM solved_regions p
        JOIN iteration_sums s ON s.run_id = p.run_id AND s.account_no = p.account_no AND s.iteration = p.iteration
            AND s.initial_state_id = p.initial_state_id AND s.region_no = p.region_no
        -- In an all-ages account, i is the infants' part of the columns, and q the other initial state.
        LEFT JOIN iteration_sums i ON i.run_id = p.run_id AND i.account_no = p.account_no AND i.iteration = p.iteration
            AND i.initial_state_id = p.initial_state_id + 1 AND i.region_no = p.region_no
        LEFT JOIN solved_regions q ON q.run_id = p.run_id AND q.account_no = p.account_no AND q.iteration = p.iteration
            AND q.initial_state_id = 1 - p.initial_state_id AND q.region_no = p.region_no
        LEFT JOIN fitted_hazards z ON z.run_id = p.run_id AND z.account_no = p.account_no AND z.iteration = p.iteration
            AND z.initial_state_id = p.initial_state_id AND z.region_no = p.region_no
        LEFT JOIN stored_cells x ON x.run_id = p.run_id AND x.account_no = p.account_no AND x.iteration = p.iteration
            AND x.initial_state_id = p.initial_state_id AND x.origin_no = p.region_no
            AND x.method_id IN ({Method.RESIDUAL_EMIGRANTS}, {Method.INFANT_EMIGRANTS})
        LEFT JOIN (
            SELECT DISTINCT k.run_id, a.start_year
            FROM knowns k JOIN accounts a ON a.run_id = k.run_id AND a.account_no = k.account_no
            WHERE k.component_id = {Component.EMIGRATION} AND k.initial_state_id = {InitialState.BORN}
        ) given ON given.run_id = p.run_id AND given.start_year = p.start_year
        CROSS JOIN (VALUES ({FinalState.SURVIVED}, FALSE), ({FinalState.DIED}, FALSE), ({FinalState.SURVIVED}, TRUE),
                    ({FinalState.DIED}, TRUE)) e (died, abroad)
    ) t
    WHERE method_id IS NOT NULL
) t
