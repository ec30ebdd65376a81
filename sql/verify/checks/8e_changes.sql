-- The factors of a projection's changes on its known values
-- Only for a run with rows in changes.
-- A known value's factor must be the product of those of the changes that apply to it.
SELECT 'factor of the changes to ' || m.label AS what, k.account_no, NULL AS iteration, k.initial_state_id, k.origin_no,
       CASE WHEN k.component_id IN ({FLOWS}) THEN {FinalState.SURVIVED} END AS final_state_id, k.destination_no,
       k.final_age_id, k.scenario_factor AS stored, coalesce(c.factor, 1) AS expected, 1e-9 * abs(k.scenario_factor) AS slack
FROM knowns k
JOIN components m ON m.component_id = k.component_id
LEFT JOIN (
    SELECT account_no, component_id, initial_state_id, origin_no, destination_no, mother_age_id, final_age_id, is_rate,
           CASE WHEN min(least(factor, base_factor)) <= 0 THEN 0
                ELSE exp(sum(CASE WHEN least(factor, base_factor) > 0 THEN ln(factor / base_factor) END)) END AS factor
    FROM known_changes WHERE run_id = :run GROUP BY 1, 2, 3, 4, 5, 6, 7, 8
) c ON c.account_no = k.account_no AND c.component_id = k.component_id AND c.initial_state_id = k.initial_state_id
    AND c.origin_no = k.origin_no AND c.destination_no = k.destination_no AND c.mother_age_id = k.mother_age_id
    AND c.final_age_id = k.final_age_id AND c.is_rate = k.is_rate
WHERE k.run_id = :run AND (c.factor IS NOT NULL OR k.scenario_factor <> 1)
  -- Where the changes would leave a pool with nowhere to go, its shares stand as they were held.
  AND NOT (k.component_id = {Component.IN_MIGRATION} AND coalesce(c.factor, 1) = 0 AND k.scenario_factor = 1)
