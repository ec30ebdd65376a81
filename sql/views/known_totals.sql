-- The known margins of each region, side by side. NULL where one is not known. Components are in `components`.
CREATE VIEW known_totals AS
SELECT run_id, account_no, initial_state_id, origin_no AS region_no,
       sum(value) FILTER (WHERE component_id IN (1, 5) AND NOT is_rate) AS initial,
       sum(value) FILTER (WHERE component_id = 2) AS final,
       sum(value) FILTER (WHERE component_id = 3) AS mid,
       sum(value) FILTER (WHERE component_id = 4 AND NOT is_rate) AS deaths,
       sum(value) FILTER (WHERE component_id = 4 AND is_rate) AS death_rate,
       sum(value) FILTER (WHERE component_id = 5 AND is_rate) AS fertility_rate,
       sum(value) FILTER (WHERE component_id = 9) AS immigration_total
FROM knowns
WHERE component_id IN (1, 2, 3, 4, 5, 9)
GROUP BY run_id, account_no, initial_state_id, origin_no
