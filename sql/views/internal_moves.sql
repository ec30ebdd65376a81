-- Each cell of internal migrants as its origin's outflow, and as its destination's inflow. The pool is only a partner.
CREATE VIEW internal_moves AS
SELECT run_id, account_no, origin_no AS region_no, destination_no AS partner_no,
       CAST(0 AS DOUBLE PRECISION) AS inflow, people AS outflow
FROM cells
WHERE origin_no > {EXTERNAL} AND destination_no NOT IN ({EXTERNAL}, {ADJUSTMENT}, origin_no)
UNION ALL
SELECT run_id, account_no, destination_no, origin_no, people, 0
FROM cells
WHERE destination_no > {EXTERNAL} AND origin_no NOT IN ({EXTERNAL}, {ADJUSTMENT}, destination_no)
