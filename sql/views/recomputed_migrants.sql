-- What the migrants' cells should be in each kept iteration, as known_value * base * share.
-- Each known flow gives two cells: those who survive, and those who die after moving. `f` is the number who die for
-- each who survives. `base` is the population that a rate applies to, and 1 for a count.
CREATE VIEW recomputed_migrants AS
WITH homes AS NOT MATERIALIZED (
    -- All that depends only on a flow's own region is worked out here, as regions are few and flows are many.
    SELECT run_id, account_no, iteration, initial_state_id, region_no, died, initial, infant_migration_share, by_transitions,
           kept_in = 'cell_history' AND died = {FinalState.SURVIVED} AS repeats_given,
           migrant_deaths = 'whole_period' AS is_whole_period,
           CASE migrant_death_rate WHEN 'origin' THEN risk WHEN 'destination' THEN 0 ELSE risk / 2 END AS own_risk,
           CAST(CASE migrant_death_rate WHEN 'origin' THEN 0 WHEN 'destination' THEN 1 ELSE 0.5 END AS DOUBLE PRECISION)
               AS share_of_destination
    FROM solved_regions CROSS JOIN (VALUES ({FinalState.SURVIVED}), ({FinalState.DIED})) e (died)
    WHERE moves <> 'markov'
), flows AS (
    -- Nearly all flows are counts that are cells as they stand, and need no base or share to be looked up.
    SELECT k.run_id, k.account_no, h.iteration, k.component_id, k.initial_state_id, k.origin_no, k.destination_no,
           h.died, h.region_no, h.own_risk, h.share_of_destination, h.is_whole_period, h.by_transitions,
           k.method_id, k.is_moves, h.repeats_given AS is_repeated, k.value, 1 AS base, 1 AS share
    FROM known_values k
    JOIN homes h ON h.run_id = k.run_id AND h.account_no = k.account_no AND h.initial_state_id = k.initial_state_id
        AND h.region_no = CASE WHEN k.origin_no <= {EXTERNAL} THEN k.destination_no ELSE k.origin_no END
    WHERE k.is_cell AND NOT k.is_rate AND NOT k.is_moves AND k.split_id = {Split.WHOLE}
    UNION ALL
    SELECT k.run_id, k.account_no, h.iteration, k.component_id, k.initial_state_id, k.origin_no, k.destination_no,
           h.died, h.region_no, h.own_risk, h.share_of_destination, h.is_whole_period, h.by_transitions,
           CASE WHEN k.is_moves THEN {Method.SINGLE_MOVE} WHEN k.split_id <> {Split.WHOLE} THEN {Method.INFANT_SPLIT}
                ELSE {Method.FROM_RATE} END, k.is_moves, FALSE, k.value,
           CASE WHEN NOT k.is_rate THEN 1
                WHEN k.origin_no = {POOL} THEN coalesce(p.people, 0)
                WHEN k.origin_no <> {EXTERNAL} OR b.immigration_base = 'initial' THEN b.initial
                WHEN b.immigration_base = 'final' THEN b.final
                ELSE coalesce(x.immigration_total, 0) END,
           CASE k.split_id
                WHEN {Split.WHOLE} THEN 1
                WHEN {Split.WITHOUT_INFANTS}
                    THEN 1 - CASE WHEN b.initial + i.initial / 2 > 0 THEN i.initial / 2 / (b.initial + i.initial / 2) ELSE 0 END
                WHEN {Split.INFANTS_WITHIN}
                    THEN CASE WHEN b.initial + h.initial / 2 > 0 THEN h.initial / 2 / (b.initial + h.initial / 2) ELSE 0 END
                ELSE CASE WHEN b.initial > 0 THEN h.infant_migration_share * h.initial / b.initial ELSE 0 END END
    FROM knowns k
    -- h is the flow's own region, b the row that holds its base, and i that row's infants.
    JOIN homes h ON h.run_id = k.run_id AND h.account_no = k.account_no AND h.initial_state_id = k.initial_state_id
        AND h.region_no = CASE WHEN k.origin_no <= {EXTERNAL} THEN k.destination_no ELSE k.origin_no END
    JOIN solved_regions b ON b.run_id = k.run_id AND b.account_no = k.account_no AND b.iteration = h.iteration
        AND b.initial_state_id = CASE WHEN k.split_id = {Split.WHOLE} THEN k.initial_state_id
                                      ELSE {InitialState.EXISTED} END AND b.region_no = h.region_no
    LEFT JOIN operands i ON i.run_id = k.run_id AND i.account_no = k.account_no AND i.iteration = h.iteration
        AND i.initial_state_id = {InitialState.BORN} AND i.region_no = h.region_no
    LEFT JOIN known_totals x ON x.run_id = k.run_id AND x.account_no = k.account_no
        AND x.initial_state_id = b.initial_state_id AND x.region_no = {EXTERNAL}
    -- In a projection, a region's in-migrants are a share of all who enter the pool in the same iteration.
    LEFT JOIN (
        SELECT run_id, account_no, iteration, initial_state_id, sum(people) AS people
        FROM iteration_cells WHERE destination_no = {POOL} GROUP BY run_id, account_no, iteration, initial_state_id
    ) p ON p.run_id = k.run_id AND p.account_no = k.account_no AND p.iteration = h.iteration
        AND p.initial_state_id = k.initial_state_id
    WHERE k.component_id IN ({FLOWS}, {Component.DYING_CELLS})
      AND NOT (k.is_cell AND NOT k.is_rate AND NOT k.is_moves AND k.split_id = {Split.WHOLE})
)
SELECT t.run_id, t.account_no, t.iteration, t.initial_state_id, t.origin_no, t.died AS final_state_id, t.destination_no,
       CASE WHEN t.died = {FinalState.DIED} AND t.component_id <> {Component.DYING_CELLS} THEN {Method.MIGRANT_DEATHS}
            ELSE t.method_id END AS method_id,
       t.value AS known_value, t.base, t.risk, t.f AS deaths_per_survivor,
       CASE WHEN t.b IS NULL THEN 0 ELSE abs(t.value * t.base) END AS size,
       t.share / CASE WHEN t.is_moves THEN 1 + t.f ELSE 1 END
           * CASE WHEN t.died = {FinalState.DIED} AND t.component_id <> {Component.DYING_CELLS} THEN t.f ELSE 1 END AS share,
       t.is_repeated
FROM (
    SELECT t.*, CASE WHEN b IS NOT NULL THEN movers / (
                         {survival_across_move}
                     ) - 1
                     WHEN is_whole_period THEN risk / (1 - risk) ELSE risk / 2 / (1 - risk / 4) END AS f
    FROM (
        SELECT k.*, k.own_risk + k.share_of_destination * d.risk AS risk,
               -- Where hazards were fitted, a migrant runs a before moving and b after it. Immigrants arrive evenly.
               CASE WHEN k.origin_no > {EXTERNAL} THEN zh.death_hazard + zh.leaving_hazard ELSE 0 END AS a, zd.death_hazard AS b,
               CASE WHEN k.origin_no > {EXTERNAL} THEN zh.time_at_home ELSE 1 END AS movers,
               k.origin_no > {EXTERNAL} AND k.initial_state_id = {InitialState.BORN} AS from_birth
        FROM flows k
        -- d is the region where the flow ends.
        JOIN solved_regions d ON d.run_id = k.run_id AND d.account_no = k.account_no AND d.iteration = k.iteration
            AND d.initial_state_id = k.initial_state_id
            AND d.region_no = CASE WHEN k.destination_no <= {EXTERNAL} THEN k.origin_no ELSE k.destination_no END
        LEFT JOIN fitted_hazards zh ON zh.run_id = k.run_id AND zh.account_no = k.account_no AND zh.iteration = k.iteration
            AND zh.initial_state_id = k.initial_state_id AND zh.region_no = k.region_no
        LEFT JOIN hazards zd ON zd.run_id = k.run_id AND zd.account_no = k.account_no AND zd.iteration = k.iteration
            AND zd.initial_state_id = k.initial_state_id AND zd.region_no = d.region_no
        WHERE k.component_id IN ({FLOWS}, {Component.DYING_CELLS})
    ) t
) t
WHERE (NOT t.by_transitions OR (t.component_id = {Component.DYING_CELLS}) = (t.died = {FinalState.DIED}))
  AND (t.component_id NOT IN ({OTHER_CHANGE}) OR t.died = {FinalState.SURVIVED})
