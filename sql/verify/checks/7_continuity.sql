-- Stocks carried between periods
-- Only for a run with rows in stated_knowns where method_id IN ({Method.CARRIED_FORWARD}, {Method.CARRIED_BACK}).
-- A period that has no stock of its own starts with the survivors of the one before. A backcast period ends with
-- the initial population of the one after.
WITH links AS (
    SELECT n.account_no, n.successor_no, s.region_no, sum(s.survivors) AS survivors
    FROM successor_accounts n JOIN run_sums s ON s.is_last AND s.account_no = n.account_no AND s.region_no > {EXTERNAL}
    JOIN runs u ON u.run_id = n.run_id AND u.model <> 'age_group'
    WHERE n.run_id = :run
    GROUP BY n.account_no, n.successor_no, s.region_no
    UNION ALL
    SELECT n.account_no, n.successor_no, s.region_no, s.people
    FROM successor_accounts n JOIN survivors_by_age s ON s.run_id = n.run_id AND s.holder_no = n.account_no
    WHERE n.run_id = :run
)
SELECT 'initial population from the period before' AS what, k.account_no, NULL AS iteration, k.initial_state_id, k.origin_no,
       NULL AS final_state_id, NULL AS destination_no, NULL AS final_age_id,
       k.value AS stored, greatest(coalesce(sum(l.survivors), 0), 0) AS expected, 1e-10 * (k.value + 1) AS slack
FROM stated_knowns k LEFT JOIN links l ON l.successor_no = k.account_no AND l.region_no = k.origin_no
WHERE k.run_id = :run AND k.method_id = {Method.CARRIED_FORWARD}
GROUP BY k.account_no, k.initial_state_id, k.origin_no, k.value
UNION ALL
SELECT 'initial population against the backcast before it', s.account_no, NULL, s.initial_state_id, s.region_no, NULL, NULL, NULL,
       greatest(s.row_sum, 0), sum(k.value), 1e-10 * (abs(s.row_sum) + 1)
FROM knowns k
JOIN successor_accounts l ON l.run_id = k.run_id AND l.account_no = k.account_no
JOIN run_sums s ON s.is_last AND s.account_no = l.successor_no AND s.region_no = k.origin_no
    AND s.initial_state_id = {InitialState.EXISTED}
WHERE k.run_id = :run AND k.method_id = {Method.CARRIED_BACK}
GROUP BY s.account_no, s.initial_state_id, s.region_no, s.row_sum
