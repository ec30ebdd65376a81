CASE WHEN lower = 0 AND upper = {OPEN_AGE} THEN 'all' WHEN upper = {OPEN_AGE} THEN lower || '+'
     WHEN upper = lower + 1 THEN CAST(lower AS TEXT) ELSE lower || '-' || (upper - 1) END
