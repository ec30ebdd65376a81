-- What each cell of each kept iteration should be, worked out in SQL from its stored operands.
-- Every method has the form (total - rest) * base * share, and `size` is what its rounding error scales with.
CREATE VIEW recomputed_cells AS
SELECT run_id, account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no,
       {NO_AGE} AS final_age_id, {NO_AGE} AS mother_age_id, method_id,
       known_value AS total, 0 AS rest, base, share,
       risk, deaths_per_survivor, known_value * base * share AS people, size
FROM recomputed_migrants
UNION ALL
SELECT run_id, account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, {NO_AGE}, {NO_AGE},
       method_id,
       total, rest, 1, share, risk, NULL, people, size
FROM recomputed_residuals
UNION ALL
SELECT run_id, account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       {NO_AGE}, method_id,
       total, rest, base, share, risk, NULL, (total - rest) * base * share, size
FROM recomputed_by_age
UNION ALL
SELECT b.run_id, b.account_no, t.iteration, b.initial_state_id, b.origin_no, b.final_state_id, b.destination_no,
       b.final_age_id, b.mother_age_id, coalesce(b.method_id, {Method.BALANCED}),
       b.prior, 0, b.row_scale, b.column_scale, NULL, NULL, b.prior * b.row_scale * b.column_scale, 0
FROM (
    -- A cell that keeps its method was fixed, and is not scaled.
    SELECT b.*,
           CASE WHEN method_id NOT IN ({Method.BALANCED}, {Method.OPENED}, {Method.CLEARED}) THEN estimated
                WHEN method_id = {Method.OPENED} THEN 0.001
                WHEN method_id = {Method.CLEARED} THEN 0
                ELSE greatest(estimated, 0) END AS prior,
           CASE WHEN method_id NOT IN ({Method.BALANCED}, {Method.OPENED}, {Method.CLEARED}) THEN 1
                ELSE row_factor END AS row_scale,
           CASE WHEN method_id NOT IN ({Method.BALANCED}, {Method.OPENED}, {Method.CLEARED}) THEN 1
                ELSE column_factor END AS column_scale
    FROM balanced_cells b
    WHERE method_id IS NULL OR method_id NOT IN ({Method.OTHER_CHANGE}, {Method.ADJUSTED_STAYERS})
) b
JOIN iterations t ON t.run_id = b.run_id AND t.account_no = b.account_no AND t.stage = 'balance'
UNION ALL
SELECT run_id, account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, mother_age_id,
       method_id, total, rest, 1, share, NULL, NULL, (total - rest) * share, size
FROM recomputed_other_change
