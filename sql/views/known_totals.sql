-- The known stocks, births and deaths of each region of each account, with one column for each. NULL means unknown.
-- `initial` is the total of the row: the initial population, or for infants the births.
CREATE VIEW known_totals AS
SELECT run_id, account_no, initial_state_id, origin_no AS region_no,
       sum(value) FILTER (WHERE component_id IN ({Component.INITIAL_POPULATION}, {Component.BIRTHS})
                          AND NOT is_rate) AS initial,
       sum(value) FILTER (WHERE component_id = {Component.FINAL_POPULATION}) AS final,
       sum(value) FILTER (WHERE component_id = {Component.MID_POPULATION}) AS mid,
       sum(value) FILTER (WHERE component_id = {Component.DEATHS} AND NOT is_rate) AS deaths,
       sum(value) FILTER (WHERE component_id = {Component.DEATHS} AND is_rate) AS death_rate,
       sum(value) FILTER (WHERE component_id = {Component.BIRTHS} AND is_rate) AS fertility_rate,
       sum(value) FILTER (WHERE component_id = {Component.IMMIGRATION_TOTAL}) AS immigration_total
FROM placed_knowns
WHERE component_id IN ({Component.INITIAL_POPULATION}, {Component.FINAL_POPULATION}, {Component.MID_POPULATION},
                       {Component.DEATHS}, {Component.BIRTHS}, {Component.IMMIGRATION_TOTAL})
GROUP BY run_id, account_no, initial_state_id, origin_no
