-- What a region's other change and stayers should be once its gap to the published population is added to other change.
-- `net` is the gain before, less the loss before, plus the gap. It is a gain where positive, and a loss where negative.
-- In the age-group model a cohort takes its share of the gap, and a group of mothers its share of the infants' loss.
CREATE VIEW recomputed_other_change AS
SELECT run_id, account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id,
       mother_age_id, method_id, size,
       CASE WHEN origin_no = {ADJUSTMENT} THEN net WHEN destination_no = {ADJUSTMENT} THEN 0 ELSE estimated + loss END AS total,
       CASE WHEN origin_no = {ADJUSTMENT} THEN 0 WHEN destination_no = {ADJUSTMENT} THEN net * of_births
            ELSE greatest(-net, 0) * of_births END AS rest,
       CASE WHEN (origin_no = {ADJUSTMENT} AND net < 0) OR (destination_no = {ADJUSTMENT} AND net > 0) THEN 0 ELSE 1 END AS share
FROM (
    SELECT c.*, t.iteration, abs(m.target) + abs(m.estimate) + 1 AS size,
           CASE WHEN c.mother_age_id = {NO_AGE} THEN 1 ELSE s.of_births END AS of_births,
           sum(CASE WHEN c.destination_no = {ADJUSTMENT} THEN c.estimated ELSE 0 END) OVER of_mothers AS loss,
           sum(CASE WHEN c.origin_no = {ADJUSTMENT} THEN c.estimated
                    WHEN c.destination_no = {ADJUSTMENT} THEN -c.estimated ELSE 0 END) OVER region
               + coalesce(g.share, 1) * (m.target - m.estimate) AS net
    FROM balanced_cells c
    JOIN iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.stage = 'balance'
    LEFT JOIN gap_shares g ON g.run_id = c.run_id AND g.account_no = c.account_no AND g.final_age_id = c.final_age_id
        AND g.region_no = greatest(c.origin_no, c.destination_no)
    LEFT JOIN mother_shares s ON s.run_id = c.run_id AND s.account_no = c.account_no AND s.iteration = t.iteration - 1
        AND s.origin_no = c.origin_no AND s.mother_age_id = c.mother_age_id
    LEFT JOIN balance_margins m ON m.run_id = c.run_id AND m.account_no = coalesce(g.holder_no, c.account_no)
        AND m.side_id = {Side.SURVIVED} AND m.region_no = greatest(c.origin_no, c.destination_no)
    WHERE c.method_id IN ({Method.OTHER_CHANGE}, {Method.ADJUSTED_STAYERS})
    WINDOW region AS (PARTITION BY c.run_id, c.account_no, m.region_no, c.final_age_id),
           of_mothers AS (PARTITION BY c.run_id, c.account_no, m.region_no, c.final_age_id, c.mother_age_id)
) t
