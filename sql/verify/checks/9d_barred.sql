-- Barred moves are zero, and inputs are shared among the cohorts that may make them
-- Only for a run with rows in run_states.
-- Or with rows in barred_shares.
-- The barred routes are worked out again from the table `barred`. No final cell, cell of an iteration or known flow may
-- have anybody on one. A count that was kept off some cohorts must be whole in the others, each scaled alike.
WITH routes AS (
    SELECT * FROM barred_routes WHERE run_id = :run
), moves AS (
    SELECT 'the barred cell' AS what, account_no, initial_state_id, origin_no, destination_no, people FROM cells WHERE run_id = :run
    UNION ALL
    SELECT 'the barred cell of an iteration', account_no, initial_state_id, origin_no, destination_no, people
    FROM cell_history WHERE run_id = :run
    UNION ALL
    SELECT 'the barred flow', account_no, initial_state_id, origin_no, destination_no, value
    FROM known_values WHERE run_id = :run AND component_id IN ({FLOWS})
), parts AS (
    SELECT k.*, k.is_rate OR u.model = 'aggregate' AS is_whole,
           sum(k.unbarred_share) OVER input AS all_shares, min(k.barred_factor) OVER input AS least_factor,
           sum(CASE WHEN k.barred_factor > 0 THEN k.unbarred_share ELSE 0 END) OVER input AS open_shares
    FROM known_inputs k JOIN runs u ON u.run_id = k.run_id
    WHERE k.run_id = :run AND k.component_id IN ({FLOWS}) AND EXISTS (SELECT 1 FROM barred_shares WHERE run_id = :run)
    WINDOW input AS (PARTITION BY k.component_id, k.source_start_year, k.file, k.line, k.origin_no, k.destination_no,
                                  k.sex_id, k.age_id, k.triangle_id)
)
SELECT w.what, r.account_no, CAST(NULL AS INTEGER) AS iteration, r.initial_state_id, r.origin_no,
       {FinalState.SURVIVED} AS final_state_id, r.destination_no, {NO_AGE} AS final_age_id,
       coalesce(sum(abs(m.people)), 0) AS stored, 0 AS expected, 1e-9 AS slack
FROM routes r
CROSS JOIN (VALUES ('the barred cell'), ('the barred cell of an iteration'), ('the barred flow')) w (what)
LEFT JOIN moves m ON m.what = w.what AND m.account_no = r.account_no AND m.initial_state_id = r.initial_state_id
    AND m.origin_no = r.origin_no AND m.destination_no = r.destination_no
GROUP BY w.what, r.account_no, r.initial_state_id, r.origin_no, r.destination_no
UNION ALL
SELECT 'the factor for barred cohorts', p.account_no, NULL, p.initial_state_id, p.origin_no, {FinalState.SURVIVED},
       p.destination_no, {NO_AGE}, p.barred_factor,
       CASE WHEN r.account_no IS NOT NULL THEN 0 WHEN p.is_whole THEN 1 ELSE p.all_shares / NULLIF(p.open_shares, 0) END,
       1e-9 * p.barred_factor
FROM parts p
-- A net figure feeds the flows both ways, and its sign says which way its own people go.
CROSS JOIN LATERAL (
    SELECT p.table_name IN ({NET_TABLES}) AND (p.value > 0) = (p.origin_no > {EXTERNAL}) AS is_reversed
) e
LEFT JOIN routes r ON r.account_no = p.account_no AND r.initial_state_id = p.initial_state_id
    AND r.origin_no = CASE WHEN e.is_reversed THEN p.destination_no ELSE p.origin_no END
    AND r.destination_no = CASE WHEN e.is_reversed THEN p.origin_no ELSE p.destination_no END
WHERE (p.least_factor <> 1 OR p.barred_factor <> 1) AND p.value * p.unbarred_share <> 0
