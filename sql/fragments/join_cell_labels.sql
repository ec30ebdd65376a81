-- The labels that every cell `c` has: its account `a`, its initial and final states `i` and `f`,
-- and its origin and destination `o` and `d`.
JOIN labelled_accounts a ON a.run_id = c.run_id AND a.account_no = c.account_no
JOIN initial_states i ON i.initial_state_id = c.initial_state_id
JOIN final_states f ON f.final_state_id = c.final_state_id
JOIN regions o ON o.study_id = a.study_id AND o.region_no = c.origin_no
JOIN regions d ON d.study_id = a.study_id AND d.region_no = c.destination_no
