-- Each known flow in each kept iteration, with its two cells as known_value * base * share. Methods are in `methods`.
CREATE VIEW recomputed_migrants AS
SELECT t.run_id, t.account_no, t.iteration, t.initial_state_id, t.origin_no, e.died AS final_state_id, t.destination_no,
       CASE WHEN e.died = 1 AND t.component_id <> 10 THEN 24
            WHEN t.is_cell THEN t.method_id WHEN t.is_moves THEN 22 WHEN t.split_id <> 0 THEN 21 ELSE 20 END AS method_id,
       t.value AS known_value, t.base, t.risk, t.f AS deaths_per_survivor,
       t.share / CASE WHEN t.is_moves THEN 1 + t.f ELSE 1 END
           * CASE WHEN e.died = 1 AND t.component_id <> 10 THEN t.f ELSE 1 END AS share
FROM (
    SELECT t.*, CASE WHEN migrant_deaths = 'whole_period' THEN risk / (1 - risk) ELSE risk / 2 / (1 - risk / 4) END AS f
    FROM (
        SELECT k.*, h.iteration, h.migrant_deaths, h.by_transitions,
               CASE WHEN NOT k.is_rate THEN 1
                    WHEN k.origin_no <> 0 OR b.immigration_base = 'initial' THEN b.initial
                    WHEN b.immigration_base = 'final' THEN b.final
                    ELSE coalesce(x.immigration_total, 0) END AS base,
               CASE k.split_id
                    WHEN 0 THEN 1
                    WHEN 1 THEN 1 - CASE WHEN b.initial + i.initial / 2 > 0 THEN i.initial / 2 / (b.initial + i.initial / 2) ELSE 0 END
                    WHEN 2 THEN CASE WHEN b.initial + h.initial / 2 > 0 THEN h.initial / 2 / (b.initial + h.initial / 2) ELSE 0 END
                    ELSE CASE WHEN b.initial > 0 THEN h.infant_migration_share * h.initial / b.initial ELSE 0 END END AS share,
               CASE h.migrant_death_rate WHEN 'origin' THEN h.risk WHEN 'destination' THEN d.risk
                    ELSE (h.risk + d.risk) / 2 END AS risk
        FROM knowns k
        -- h is the flow's own region, d where it ends, b the row that holds its base, and i that row's infants.
        JOIN solved_regions h ON h.run_id = k.run_id AND h.account_no = k.account_no
            AND h.initial_state_id = k.initial_state_id
            AND h.region_no = CASE WHEN k.origin_no = 0 THEN k.destination_no ELSE k.origin_no END
        JOIN operands d ON d.run_id = k.run_id AND d.account_no = k.account_no AND d.iteration = h.iteration
            AND d.initial_state_id = k.initial_state_id
            AND d.region_no = CASE WHEN k.destination_no = 0 THEN k.origin_no ELSE k.destination_no END
        JOIN solved_regions b ON b.run_id = k.run_id AND b.account_no = k.account_no AND b.iteration = h.iteration
            AND b.initial_state_id = CASE WHEN k.split_id = 0 THEN k.initial_state_id ELSE 0 END AND b.region_no = h.region_no
        LEFT JOIN operands i ON i.run_id = k.run_id AND i.account_no = k.account_no AND i.iteration = h.iteration
            AND i.initial_state_id = 1 AND i.region_no = h.region_no
        LEFT JOIN known_totals x ON x.run_id = k.run_id AND x.account_no = k.account_no
            AND x.initial_state_id = b.initial_state_id AND x.region_no = 0
        WHERE k.component_id IN (6, 7, 8, 10) AND h.moves <> 'markov'
    ) t
) t
CROSS JOIN (VALUES (0), (1)) e (died)
WHERE NOT t.by_transitions OR (t.component_id = 10) = (e.died = 1)
