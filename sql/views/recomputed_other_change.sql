-- What a region's other change and stayers should be once its gap to the published population is added to other change.
-- `net` is the gain before, less the loss before, plus the gap. It is a gain where positive, and a loss where negative.
CREATE VIEW recomputed_other_change AS
SELECT run_id, account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, method_id, size,
       CASE WHEN origin_no = {ADJUSTMENT} THEN net WHEN destination_no = {ADJUSTMENT} THEN 0 ELSE estimated + loss END AS total,
       CASE WHEN origin_no = {ADJUSTMENT} THEN 0 WHEN destination_no = {ADJUSTMENT} THEN net ELSE greatest(-net, 0) END AS rest,
       CASE WHEN (origin_no = {ADJUSTMENT} AND net < 0) OR (destination_no = {ADJUSTMENT} AND net > 0) THEN 0 ELSE 1 END AS share
FROM (
    SELECT c.*, t.iteration, abs(m.target) + abs(m.estimate) + 1 AS size,
           sum(CASE WHEN c.destination_no = {ADJUSTMENT} THEN c.estimated ELSE 0 END) OVER region AS loss,
           sum(CASE WHEN c.origin_no = {ADJUSTMENT} THEN c.estimated
                    WHEN c.destination_no = {ADJUSTMENT} THEN -c.estimated ELSE 0 END) OVER region + m.target - m.estimate AS net
    FROM balanced_cells c
    JOIN iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.stage = 'balance'
    LEFT JOIN balance_margins m ON m.run_id = c.run_id AND m.account_no = c.account_no AND m.side_id = {Side.SURVIVED}
        AND m.region_no = greatest(c.origin_no, c.destination_no)
    WHERE c.method_id IN ({Method.OTHER_CHANGE}, {Method.ADJUSTED_STAYERS})
    WINDOW region AS (PARTITION BY c.run_id, c.account_no, m.region_no)
) t
