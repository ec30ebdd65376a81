-- What each region gains from each other one. A pair has a row from either side, unless nobody moved.
-- With history = "totals", projected periods have no rows here.
CREATE VIEW v_net_flows AS
SELECT a.run_id, a.period, a.sex, a.cohort, r.code AS region, p.code AS partner,
       t.inflow, t.outflow, t.inflow - t.outflow AS net_flow, r.name AS region_name, p.name AS partner_name,
       a.period_kind, a.start_year, a.end_year, a.age_from, a.age_to, a.start_date, a.end_date
FROM (
    SELECT run_id, account_no, region_no, partner_no, sum(inflow) AS inflow, sum(outflow) AS outflow
    FROM internal_moves
    GROUP BY run_id, account_no, region_no, partner_no
) t
JOIN labelled_accounts a ON a.run_id = t.run_id AND a.account_no = t.account_no
JOIN regions r ON r.study_id = a.study_id AND r.region_no = t.region_no
JOIN regions p ON p.study_id = a.study_id AND p.region_no = t.partner_no
WHERE a.status = 'complete'
