-- The accounts of history that a trend in mortality or a smoothing was worked out from, for the period that stores it.
-- A trend is always fitted to deaths, even where it is applied to the cells of those who die.
SELECT p.run_id, p.account_no, CASE WHEN p.is_for_trend THEN {Component.DEATHS} ELSE p.component_id END AS component_id,
       p.base_no, p.is_for_trend, p.past_start_year
FROM past_accounts p
JOIN accounts a ON a.run_id = p.run_id AND a.account_no = p.account_no
JOIN (
    SELECT min(start_year) AS start_year, component_id, is_for_trend FROM projection_pasts
    WHERE run_id = :run AND is_for_trend GROUP BY component_id, is_for_trend
    UNION
    SELECT start_year, component_id, FALSE FROM smoothed_priors WHERE run_id = :run
) f ON f.start_year = a.start_year AND f.component_id = p.component_id AND f.is_for_trend = p.is_for_trend
WHERE p.run_id = :run
