-- A projected or backcast account takes its rates or counts from historical base periods.
-- This table sums the events of each component over those periods, for each such account.
-- Births are listed under the account of their parents' cohort and of the infants' own sex.
-- In batches of accounts.
SELECT b.account_no, b.component_id, e.initial_state_id, e.origin_no, e.destination_no, e.final_age_id,
       CASE WHEN e.origin_no <= {EXTERNAL} THEN e.destination_no ELSE e.origin_no END AS region_no,
       sum(e.people) AS people, sum(e.for_rate) AS for_rate
FROM base_accounts b
JOIN (
    {events_of_accounts}
) e ON e.account_no = b.base_no AND e.component_id = b.component_id
WHERE b.run_id = :run AND b.account_no BETWEEN :first AND :last
GROUP BY b.account_no, b.component_id, e.initial_state_id, e.origin_no, e.destination_no, e.final_age_id
