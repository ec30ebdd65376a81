"""Works out the settings for files that come with none, for `popaccounts init` and for a file that is run alone.

`candidates` lists the files and sheets. `naming` tells from names and titles which table each holds, and `figures`
from the numbers where no name does. `sketch` finds out from its cells how a file must be read. `settling` lets the
published stocks decide what no file says, and `draft` writes the result as a study.toml, with its reasons.
"""
