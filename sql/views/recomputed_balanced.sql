-- What each cell of a balanced account should be, as (total - rest) * base * share.
-- It is either the model's estimate times the factors of its row and column, or one that took up a gap as other change.
CREATE VIEW recomputed_balanced AS
SELECT b.run_id, b.account_no, t.iteration, b.initial_state_id, b.origin_no, b.final_state_id, b.destination_no,
       b.final_age_id, b.mother_age_id, coalesce(b.method_id, {Method.BALANCED}) AS method_id,
       b.prior AS total, 0 AS rest, b.row_scale AS base, b.column_scale AS share, 0 AS size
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
       method_id, total, rest, 1, share, size
FROM recomputed_other_change
