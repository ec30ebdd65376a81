-- The keys that `listed`, a table of cells, has more than once, and their number of `copies`.
-- To group millions of cells by key is slow. So each destination is given one of 32 bits, and the bits of a row add up to
-- their union unless one is there twice. Only the accounts that fail that test are grouped by key.
SELECT account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, count(*) AS copies
FROM listed
WHERE account_no IN (
    SELECT account_no FROM listed
    GROUP BY account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no >> 5, final_age_id, mother_age_id
    HAVING sum(CAST(1 AS BIGINT) << (destination_no & 31)) <> bit_or(CAST(1 AS BIGINT) << (destination_no & 31))
)
GROUP BY account_no, iteration, initial_state_id, origin_no, final_state_id, destination_no, final_age_id, mother_age_id
HAVING count(*) > 1
