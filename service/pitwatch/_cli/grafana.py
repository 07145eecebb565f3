"""`pitwatch grafana`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pitwatch._cli.options import InfluxDatabase, SiteFiles
from pitwatch._cli.output import say, warn
from pitwatch._cli.serve import LinkOptions


def grafana(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")],
    *,
    site_file: SiteFiles = None,
    influx_version: Annotated[int, Option(min=1, max=2, help="InfluxDB's major version.")] = 2,
    influx_database: InfluxDatabase = "pitwatch",
    link_options: LinkOptions,
) -> None:
    """Write Grafana's data source, dashboards, alert rules and contact point, from the site files."""
    from pitwatch._grafana.provisioning import write_grafana_files
    from pitwatch._site.reader import Sites

    sites = list(Sites.read(site_file or ()).listed.values())
    board = link_options.board_address()
    write_grafana_files(folder, sites, board, influx_version, influx_database)
    if doubt := board.doubt_for(sites[0]):
        warn([f"{doubt}, or give the service’s --http and --tls-cert"])
    say(
        f"Wrote {folder}. Give Grafana provisioning/ as /etc/grafana/provisioning, "
        "and dashboards/ as /etc/grafana/pitwatch."
    )
