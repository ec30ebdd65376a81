"""The `popaccounts` command: it gathers the subcommands, and decides how failures reach the user.

A failure that the user can act on is printed as a message, with no traceback. The exit status is 2 for bad input or
usage, and 1 for any other failure.
"""

import atexit
import gc
import os
import sys
from itertools import accumulate
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from popaccounts.cli import audit, backtests, benchmark, comparison, copies, importing, page, results, schema, studies
from popaccounts.cli.interruption import interruptible
from popaccounts.cli.output import bullets, say, warn
from popaccounts.errors import InputError, PopAccountsError, by_cause, without_passwords

SCREENFUL = 1800
"""Characters of problems that are printed at once."""


class Commands(TyperGroup):
    """The subcommands. A usage error quotes the argument at fault, which may be a URL with a password."""

    def invoke(self, ctx: Any) -> Any:
        """Run the subcommand, and hide passwords in any complaint about its arguments."""
        try:
            return super().invoke(ctx)
        except Exception as error:
            if isinstance(message := vars(error).get("message"), str):
                vars(error)["message"] = without_passwords(message)
            raise


app = typer.Typer(
    cls=Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(studies.app)
app.add_typer(importing.app)
app.add_typer(backtests.app)
app.add_typer(results.app)
app.add_typer(page.app)
app.add_typer(copies.app)
app.add_typer(audit.app)
app.add_typer(comparison.app)
app.add_typer(benchmark.app)
app.add_typer(schema.app, name="db")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"popaccounts {version('popaccounts')}")
        raise typer.Exit


@app.callback()
def popaccounts(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Regional population accounts in a database. Start with 'popaccounts demo'."""


def _list_causes(causes: list[str]) -> None:
    warn(f"Error: {len(causes):,} problems. Nothing was written.")
    # However short it is, a cause takes a whole line of the screen.
    fitting = max(2, sum(length <= SCREENFUL for length in accumulate(max(len(cause), 80) for cause in causes)))
    bullets(causes[:fitting], warn)
    if len(causes) > fitting:
        warn(f"Correct these to see the other {len(causes) - fitting:,}.")


class WithoutPandas:
    """Among Python's finders of modules, this makes pandas look as if it were not installed."""

    def find_spec(self, name: str, *_: object) -> None:
        """Refuse pandas, and leave every other module to the next finder."""
        if name == "pandas":
            raise ModuleNotFoundError("No module named 'pandas'", name=name)


def main() -> None:
    """The entry point of the installed script: set the process up for a quick start, and run its command."""
    # Collect garbage rarely, and not at exit: searching the imported libraries for it takes half a second in vain.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Wherever pandas is installed, Arrow and DuckDB import it to ask whether a value is one of its own, which takes
    # a third of a second. No command has a data frame. Dask, though, compares its libraries with the cluster's.
    if not any(argument.startswith("--cluster") for argument in sys.argv):
        sys.meta_path.insert(0, WithoutPandas())
    run_command()


def run_command() -> None:
    """Run the command that the program's arguments name."""
    try:
        with interruptible():
            app(prog_name="popaccounts")
    except PopAccountsError as error:
        if isinstance(error, InputError) and len(causes := by_cause(error.problems)) > 1:
            _list_causes(causes)
        else:
            warn(f"Error: {error}")
        sys.exit(error.exit_status)
    except BrokenPipeError:
        # The reader, such as `head`, has what it wanted. Keep the final flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MemoryError:
        warn("Error: There is not enough memory. Close other programs, or use fewer regions, ages or periods.")
        sys.exit(1)
    except OSError as error:
        warn(without_passwords(f"Error: {error}"))
        sys.exit(1)
