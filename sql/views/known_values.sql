-- Every known value. Migrants between regions whom a table counts are most of them, and are final cells as they stand.
-- So `knowns` leaves those out, and `known_cells` says by which methods an account's cells are known values too.
CREATE VIEW known_values AS
SELECT run_id, account_no, component_id, initial_state_id, origin_no, destination_no, mother_age_id, final_age_id,
       lender_age_id, is_rate, is_moves, is_cell, split_id, method_id, factor, scenario_factor, cap_factor, value, trend_factor
FROM knowns
UNION ALL
SELECT c.run_id, c.account_no, {Component.MIGRATION}, c.initial_state_id, c.origin_no, c.destination_no, c.mother_age_id,
       c.final_age_id, {NO_AGE}, FALSE, FALSE, TRUE, {Split.WHOLE}, c.method_id, 1, 1, 1, c.people, 1
FROM cells c
JOIN known_cells k ON k.run_id = c.run_id AND k.account_no = c.account_no AND k.method_id = c.method_id
WHERE c.final_state_id = {FinalState.SURVIVED} AND c.origin_no > {EXTERNAL} AND c.destination_no > {EXTERNAL}
