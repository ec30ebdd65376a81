"""Says what to do about a line that is not valid TOML, for someone who has never written any.

The parser's own messages say where it stopped, but not why. The usual slips, such as curly quotes or a decimal comma,
are recognised here from the line itself.
"""

import re

REMEDIES = (
    ("\u00a0", "The line has a no-break space, as text from a web page may. Type it again."),
    ("[\u201c\u201d\u2018\u2019]", 'Use straight quotes, as in "text", and not curly ones.'),
    (r'"[^"]*\\[^"]*"', "Write / in a path. Other text with a backslash goes in single quotes."),
    (r"\{[^}]*$|\{.*,\s*$", "Keep all that is between { and } on one line."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in small letters."),
    (r"=\s*(?!true\b|false\b)([^\W\d]|\d+[-+]\d*\s*([,}]|$))", 'Put text in quotes, as in key = "text".'),
    (r"=\s*\d+,\d", "Write a number with a decimal point and no separators, as in 0.5."),
)
REPEATED = (
    "That is set already. Keep all the settings of one table together, "
    'as in deaths = { file = "deaths.xlsx", age = "event" }.'
)


def toml_remedy(line: str, error: str) -> str:
    """Return one piece of advice, given the faulty `line` and the parser's `error` message."""
    if re.search("overwrite|twice|Duplicate|immutable|redefine", error):
        return REPEATED
    found = (remedy for pattern, remedy in REMEDIES if re.search(pattern, line.split("#")[0]))
    return next(found, 'Write each setting once, as key = "text" or key = 12.')
