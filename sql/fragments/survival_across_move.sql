-- H(a, b): the chance of lasting at the hazard a until a move, and at the hazard b after it, over all moments of moving.
-- `from_birth` says that people enter evenly through the period. sinh keeps its digits where a is near b.
CASE WHEN NOT from_birth THEN exp(-(a + b) / 2) * coalesce(sinh((a - b) / 2) / NULLIF((a - b) / 2, 0), 1)
     WHEN greatest(a, b) < 0.002 THEN 0.5 - (a + b) / 6 + (a * a + a * b + b * b) / 24 - (a + b) * (a * a + b * b) / 120
     ELSE (exp(-least(a, b) / 2) * coalesce(sinh(least(a, b) / 2) / NULLIF(least(a, b) / 2, 0), 1)
           - exp(-(a + b) / 2) * coalesce(sinh((a - b) / 2) / NULLIF((a - b) / 2, 0), 1)) / greatest(a, b) END
