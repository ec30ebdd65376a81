-- Each final cell that has a standard error, with its 80% interval. That goes below zero only for a negative cell.
CREATE VIEW cell_intervals AS
SELECT t.*, CASE WHEN people < 0 THEN people - reach ELSE greatest(people - reach, 0) END AS low_80, people + reach AS high_80
FROM (
    SELECT c.*, e.standard_error, CAST('1.2815515655446004' AS DOUBLE PRECISION) * e.standard_error AS reach
    FROM cell_errors e
    JOIN cells c ON c.run_id = e.run_id AND c.account_no = e.account_no AND c.initial_state_id = e.initial_state_id
        AND c.origin_no = e.origin_no AND c.final_state_id = e.final_state_id AND c.destination_no = e.destination_no
) t
