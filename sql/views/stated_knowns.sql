-- The known values as they were before least squares moved any, each with the method that gave it.
-- The rest of a total stays as it is, since the matrix that comes off it has moved too. total_moved is its total's move.
CREATE VIEW stated_knowns AS
SELECT k.run_id, k.account_no, k.component_id, k.initial_state_id, k.origin_no, k.destination_no, k.mother_age_id,
       k.final_age_id, k.is_rate, k.is_moves, k.split_id, k.factor, k.scenario_factor, k.cap_factor,
       coalesce(j.method_id, k.method_id) AS method_id,
       CASE WHEN k.method_id = {Method.RECONCILED} THEN j.stated ELSE k.value END AS value,
       CASE WHEN k.method_id = {Method.REST_OF_TOTAL} THEN coalesce(j.reconciled - j.stated, 0) ELSE 0 END AS total_moved
FROM known_values k
LEFT JOIN adjustments j ON j.run_id = k.run_id AND j.account_no = k.account_no AND j.component_id = k.component_id
    AND j.initial_state_id = k.initial_state_id AND j.origin_no = k.origin_no AND j.destination_no = k.destination_no
    AND j.mother_age_id = k.mother_age_id AND j.is_rate = k.is_rate
