-- As base_events, for each of the periods in past_spans.
SELECT b.account_no, b.component_id, b.is_for_trend, b.past_start_year, e.initial_state_id, e.origin_no, e.destination_no,
       e.final_age_id, CASE WHEN e.origin_no <= {EXTERNAL} THEN e.destination_no ELSE e.origin_no END AS region_no,
       e.people, e.for_rate
FROM past_spans b
JOIN (
    {events_of_accounts}
) e ON e.account_no = b.base_no AND e.component_id = b.component_id
