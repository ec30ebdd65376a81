-- The populations at risk of the events in base_events, summed over the same base periods.
-- In batches of accounts.
WITH spans AS (
    SELECT b.*, FALSE AS is_for_trend, 0 AS past_start_year FROM base_accounts b WHERE b.account_no BETWEEN :first AND :last
),
{exposures_of_spans}
SELECT account_no, component_id, initial_state_id, region_no, sum(people) AS people
FROM at_risk_in_spans
GROUP BY account_no, component_id, initial_state_id, region_no
