-- Balancing multiplies each cell by a factor for its row and a factor for its column.
-- This view gives each cell of a balanced account as it was estimated and as it was balanced, with those two factors.
-- In the age-group model a margin can be stored under another account than the cell's: see margin_accounts.
CREATE VIEW balanced_cells AS
SELECT c.*, r.factor AS row_factor, k.factor AS column_factor
FROM (
    SELECT h.run_id, h.account_no, h.initial_state_id, h.origin_no, h.final_state_id, h.destination_no,
           h.final_age_id, h.mother_age_id,
           sum(CASE WHEN h.stage = 'model' THEN h.people ELSE 0 END) AS estimated,
           sum(CASE WHEN h.stage = 'balance' THEN h.people ELSE 0 END) AS balanced,
           max(CASE WHEN h.stage = 'balance' THEN h.method_id END) AS method_id
    FROM iteration_cells h
    JOIN iterations t ON t.run_id = h.run_id AND t.account_no = h.account_no
    WHERE t.stage = 'balance' AND h.iteration >= t.iteration - 1
    GROUP BY h.run_id, h.account_no, h.initial_state_id, h.origin_no, h.final_state_id, h.destination_no,
             h.final_age_id, h.mother_age_id
) c
JOIN margin_accounts outside ON outside.run_id = c.run_id AND outside.account_no = c.account_no AND outside.age_id = {NO_AGE}
LEFT JOIN margin_accounts ending ON ending.run_id = c.run_id AND ending.account_no = c.account_no
    AND ending.age_id = CASE WHEN c.destination_no = {EXTERNAL} THEN {NO_AGE} ELSE c.final_age_id END
LEFT JOIN balance_margins r ON r.run_id = c.run_id AND r.region_no = c.origin_no
    AND r.account_no = CASE WHEN c.origin_no = {EXTERNAL} THEN outside.holder_no ELSE c.account_no END
    AND r.side_id = CASE WHEN c.origin_no = {EXTERNAL} AND c.final_age_id <> {NO_AGE} THEN {Side.INITIAL}
                         ELSE c.initial_state_id END
LEFT JOIN balance_margins k ON k.run_id = c.run_id AND k.account_no = ending.holder_no
    AND k.side_id = {Side.SURVIVED} + c.final_state_id AND k.region_no = c.destination_no
