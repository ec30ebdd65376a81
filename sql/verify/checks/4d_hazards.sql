-- Fitted hazards give back each region's deaths and leavers
-- In batches of accounts.
-- Only for a run with rows in hazards.
-- A death hazard leans toward the mean of its account, with the weight of 100 people. It stops where the in-migrants
-- who die would be all of the region's deaths. The fit settles to a millionth.
WITH regions AS (
    SELECT z.account_no, z.iteration, z.initial_state_id, z.region_no, z.death_hazard, z.leaving_hazard, z.mean_hazard,
           p.initial * z.time_at_home AS at_home, s.survivors_out + s.deaths_out AS leavers,
           p.deaths - coalesce(i.deaths, 0) - s.deaths_in AS own_deaths, s.deaths_in,
           s.survivors_in + s.deaths_in AS arrivals,
           p.initial, z.death_hazard + z.leaving_hazard AS a, z.death_hazard + z.leaving_hazard AS b,
           z.initial_state_id = {InitialState.BORN} AS from_birth, p.migrant_deaths, greatest(p.tolerance, 1e-6) AS settled
    FROM fitted_hazards z
    JOIN iterations t ON t.run_id = z.run_id AND t.account_no = z.account_no AND t.iteration = z.iteration
    JOIN solved_regions p ON p.run_id = z.run_id AND p.account_no = z.account_no AND p.iteration = z.iteration
        AND p.initial_state_id = z.initial_state_id AND p.region_no = z.region_no
    JOIN iteration_sums s ON s.run_id = z.run_id AND s.account_no = z.account_no AND s.iteration = z.iteration
        AND s.initial_state_id = z.initial_state_id AND s.region_no = z.region_no
    -- In an all-ages account, the infants take their part of the deaths first.
    LEFT JOIN iteration_sums i ON i.run_id = z.run_id AND i.account_no = z.account_no AND i.iteration = z.iteration
        AND i.initial_state_id = z.initial_state_id + 1 AND i.region_no = z.region_no
    WHERE z.run_id = :run AND t.converged
), slopes AS (
    SELECT r.*, greatest(arrivals / 2 + initial * (
               {survival_across_move}
           ), 0) AS slope
    FROM regions r
), means AS (
    SELECT r.*, sum((slope * death_hazard + own_deaths - death_hazard * at_home) / (slope + 100)) OVER account
                / NULLIF(sum(slope / (slope + 100)) OVER account, 0) AS mean
    FROM slopes r WINDOW account AS (PARTITION BY account_no, iteration, initial_state_id)
)
SELECT c.what, r.account_no, r.iteration, r.initial_state_id, r.region_no AS origin_no, NULL AS final_state_id,
       NULL AS destination_no, NULL AS final_age_id, c.stored, c.expected, 20 * r.settled * (1 + c.stored) AS slack
FROM means r, LATERAL (VALUES
    ('death hazard', r.death_hazard, greatest(least((r.own_deaths + 100 * r.mean_hazard) / (r.at_home + 100),
        (r.own_deaths + r.deaths_in) / NULLIF(CASE WHEN r.death_hazard > 1e-9 THEN r.deaths_in / r.death_hazard
                                                   ELSE r.arrivals / 2 END, 0)), 0)),
    ('leaving hazard', r.leaving_hazard, coalesce(greatest(r.leavers / NULLIF(greatest(r.at_home, 0), 0), 0), 0)),
    ('mean hazard', r.mean_hazard, CASE WHEN r.migrant_deaths = 'hazards' THEN coalesce(r.mean, 0) END)
) c (what, stored, expected)
