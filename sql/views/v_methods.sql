-- Every method that a cell or a known value can have.
CREATE VIEW v_methods AS
SELECT label AS method, equation, description, is_estimated
FROM methods
