-- What each cell of each kept iteration should be, worked out in SQL from its stored operands.
-- Every method has the form (total - rest) * base * share, and `size` is what its rounding error scales with.
-- A cell that `is_repeated` is a known value as it stands, and is not stored again for the iteration.
CREATE VIEW recomputed_cells AS
SELECT run_id, account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no,
       {NO_AGE} AS final_age_id, {NO_AGE} AS mother_age_id, method_id,
       known_value AS total, 0 AS rest, base, share,
       risk, deaths_per_survivor, known_value * base * share AS people, size, is_repeated
FROM recomputed_migrants
UNION ALL
SELECT run_id, account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, {NO_AGE}, {NO_AGE},
       method_id,
       total, rest, 1, share, risk, NULL, people, size, FALSE
FROM recomputed_residuals
UNION ALL
SELECT run_id, account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       {NO_AGE}, method_id,
       total, rest, base, share, risk, NULL, (total - rest) * base * share, size, is_repeated
FROM recomputed_by_age
UNION ALL
SELECT run_id, account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       mother_age_id, method_id,
       total, rest, base, share, NULL, NULL, (total - rest) * base * share, size, FALSE
FROM recomputed_balanced
