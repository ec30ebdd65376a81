-- Keys of the final cells
-- In batches of accounts.
-- Each final cell must be stored once, and must refer to an account, regions, states and a method that exist.
SELECT 'rows with this key' AS what, c.account_no, NULL AS iteration, c.initial_state_id, c.origin_no, c.final_state_id,
       c.destination_no, c.final_age_id, count(*) AS stored,
       min(CASE WHEN a.account_no IS NULL OR o.region_no IS NULL OR d.region_no IS NULL OR m.method_id IS NULL
                     OR c.initial_state_id NOT IN ({InitialState.EXISTED}, {InitialState.BORN})
                     OR c.final_state_id NOT IN ({FinalState.SURVIVED}, {FinalState.DIED}) THEN 0 ELSE 1 END) AS expected,
       0 AS slack
FROM cells c
JOIN runs u ON u.run_id = c.run_id
LEFT JOIN accounts a ON a.run_id = c.run_id AND a.account_no = c.account_no
LEFT JOIN regions o ON o.study_id = u.study_id AND o.region_no = c.origin_no
LEFT JOIN regions d ON d.study_id = u.study_id AND d.region_no = c.destination_no
LEFT JOIN methods m ON m.method_id = c.method_id
WHERE c.run_id = :run
GROUP BY c.account_no, c.initial_state_id, c.origin_no, c.final_state_id, c.destination_no, c.final_age_id, c.mother_age_id
