-- Which ten exchanges between regions were the most unequal, over all periods?
SELECT region AS gainer, partner AS loser, sum(inflow) AS inflow, sum(outflow) AS outflow, sum(net_flow) AS net_flow
FROM v_net_flows
WHERE run_id = (SELECT max(run_id) FROM v_runs WHERE status = 'complete')
GROUP BY region, partner
HAVING sum(net_flow) > 0
ORDER BY sum(net_flow) DESC, region, partner
LIMIT 10;
