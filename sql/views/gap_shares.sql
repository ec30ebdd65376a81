-- In the age-group model, several cohorts end in one age group, and share its gap to a published population.
-- Each takes the share that it has of the estimated survivors, or where there are none that of the coefficient q.
CREATE VIEW gap_shares AS
SELECT run_id, account_no, final_age_id, region_no, holder_no,
       CASE WHEN sum(survivors) OVER stock > 0 THEN survivors / sum(survivors) OVER stock
            ELSE q / NULLIF(sum(q) OVER stock, 0) END AS share
FROM (
    SELECT m.run_id, h.account_no, m.age_id AS final_age_id, m.region_no, h.holder_no,
           greatest(coalesce(s.people, 0), 0) AS survivors, coalesce(k.value, 0) AS q
    FROM balance_margins m
    JOIN margin_accounts h ON h.run_id = m.run_id AND h.holder_no = m.account_no AND h.age_id = m.age_id
    JOIN accounts a ON a.run_id = h.run_id AND a.account_no = h.account_no
    LEFT JOIN coefficients k ON k.run_id = a.run_id AND k.start_year = a.start_year AND k.cohort_id = a.cohort_id
        AND k.name = 'q' AND k.final_age_id = m.age_id
    LEFT JOIN (
        SELECT c.run_id, c.account_no, c.final_age_id, c.destination_no, sum(c.people) AS people
        FROM iteration_cells c
        JOIN iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.iteration = c.iteration
        WHERE t.stage = 'model' AND t.converged AND c.final_state_id = {FinalState.SURVIVED} AND c.final_age_id <> {NO_AGE}
        GROUP BY c.run_id, c.account_no, c.final_age_id, c.destination_no
    ) s ON s.run_id = h.run_id AND s.account_no = h.account_no AND s.final_age_id = m.age_id AND s.destination_no = m.region_no
    WHERE m.side_id = {Side.SURVIVED} AND m.age_id <> {NO_AGE}
) t
WINDOW stock AS (PARTITION BY run_id, holder_no, region_no)
