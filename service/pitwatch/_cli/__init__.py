"""The `pitwatch` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import gc
import os
import sqlite3
import sys
from typing import Annotated

import typer

from pitwatch import InputError, __version__
from pitwatch._cli import (
    alerts,
    assess,
    backtest,
    examples,
    expected_back,
    fit,
    gateways,
    grafana,
    hierarchy,
    importing,
    operations,
    plan,
    quarantine,
    rank,
    report,
    serve,
    site,
    users,
    watch_list,
)
from pitwatch._cli.asking import ask_or_list
from pitwatch._cli.option_groups import with_option_groups
from pitwatch._tables.questions import OpenQuestionsError

# Events are many and short-lived. At its usual threshold, the garbage collector takes a fifth of the time.
_GC_THRESHOLD = 50_000

app = typer.Typer(
    help="Streaming condition monitoring for mine machines.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    serve.demo,
    serve.serve,
    site.init,
    site.check,
    report.report,
    watch_list.watch_list,
    expected_back.expected_back,
    alerts.alerts,
    alerts.rehearse,
    alerts.notify_test,
    gateways.gateways,
    assess.assess,
    assess.questionnaire,
    hierarchy.hierarchy,
    rank.rank,
    plan.plan,
    examples.examples,
    fit.fit,
    backtest.backtest,
    importing.imports,
    gateways.secrets,
    gateways.enrol,
    gateways.revoke,
    grafana.grafana,
    operations.doctor,
    operations.backup,
    operations.restore,
    operations.rebuild,
):
    app.command()(with_option_groups(_command))
app.command("import")(with_option_groups(importing.import_file))
app.add_typer(users.app, name="user")
app.add_typer(quarantine.app, name="quarantine")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def _run_until_answered(arguments: list[str]) -> None:
    """If a file raises questions and a person answers them, the command runs again with those flags."""
    while True:
        try:
            app(arguments, prog_name="pitwatch")
        except OpenQuestionsError as doubt:
            answers = ask_or_list(doubt, as_json="--json" in arguments)
            if not answers:
                sys.exit(2)
            arguments = [*arguments, *answers]


def main(argv: list[str] | None = None) -> None:
    gc.set_threshold(_GC_THRESHOLD)
    try:
        _run_until_answered(sys.argv[1:] if argv is None else argv)
    except InputError as error:
        print(f"pitwatch: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python's last flush would fail too, so it is sent nowhere.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (OSError, sqlite3.Error) as error:
        print(f"pitwatch: {error}", file=sys.stderr)
        sys.exit(1)
