-- Components of growth for groups of regions, in which moves within a group cancel.
-- Moves through the pool count as in and out, since their other end is not known.
-- Filter on one grouping_name before summing.
-- With history = "totals", projected periods have no rows here.
CREATE VIEW v_group_components AS
SELECT a.run_id, a.period, a.sex, a.cohort, t.grouping_name, t.group_name,
       t.initial_population, t.births, t.deaths, t.births - t.deaths AS natural_increase,
       t.internal_in, t.internal_out, t.internal_in - t.internal_out AS net_internal,
       t.immigration, t.emigration, t.immigration - t.emigration AS net_external,
       t.internal_in - t.internal_out + t.immigration - t.emigration AS net_migration,
       t.final_population, t.published_final_population, t.moves_within,
       a.period_kind, a.start_year, a.end_year, a.age_from, a.age_to, a.start_date, a.end_date, t.other_change
FROM (
    SELECT run_id, account_no, grouping_name, group_name,
           sum(initial_population) AS initial_population, sum(births) AS births, sum(deaths) AS deaths,
           sum(immigration) AS immigration, sum(emigration) AS emigration, sum(final_population) AS final_population,
           CASE WHEN count(published) = count(*) THEN sum(published) END AS published_final_population,
           sum(internal_in) AS internal_in, sum(internal_out) AS internal_out, sum(moves_within) AS moves_within,
           sum(other_change) AS other_change
    FROM (
        SELECT t.run_id, t.account_no, g.grouping_name, g.group_name, t.initial_population, t.births, t.deaths,
               t.immigration, t.emigration, t.final_population, t.published_final_population AS published,
               0 AS internal_in, 0 AS internal_out, 0 AS moves_within, t.other_change
        FROM region_totals t
        JOIN grouped_regions g ON g.run_id = t.run_id AND g.region_no = t.region_no
        UNION ALL
        -- Summed from the cells, as taking the moves within from the regions' totals would leave rounding errors.
        SELECT m.run_id, m.account_no, g.grouping_name, g.group_name, 0, 0, 0, 0, 0, 0, 0,
               CASE WHEN h.group_name IS DISTINCT FROM g.group_name THEN m.inflow ELSE 0 END,
               CASE WHEN h.group_name IS DISTINCT FROM g.group_name THEN m.outflow ELSE 0 END,
               CASE WHEN h.group_name = g.group_name THEN m.outflow ELSE 0 END, 0
        FROM internal_moves m
        JOIN grouped_regions g ON g.run_id = m.run_id AND g.region_no = m.region_no
        LEFT JOIN grouped_regions h ON h.run_id = m.run_id AND h.region_no = m.partner_no
            AND h.grouping_name = g.grouping_name
    ) parts
    GROUP BY run_id, account_no, grouping_name, group_name
) t
JOIN labelled_accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
-- Without the cells, the moves within a group cannot be told from those that leave it.
WHERE a.history <> 'totals' OR a.period_kind <> 'projected'
