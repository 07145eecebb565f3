import sqlite3
from contextlib import suppress
from unittest.mock import Mock

import pytest

from pitwatch import InputError
from pitwatch._site.reader import Sites
from pitwatch._store.live_alerts import LiveAlerter
from pitwatch._store.live_fleet import LiveFleet
from tests.rig.events import SITE
from tests.rig.waiting import eventually


@pytest.mark.parametrize(
    ("owner", "method", "error"),
    [
        (Sites, "read", InputError("site.toml: Input/output error")),
        (LiveFleet, "use_sites", sqlite3.OperationalError("disk I/O error")),
        (LiveAlerter, "take_up_contacts", sqlite3.OperationalError("disk I/O error")),
    ],
)
def test_a_site_file_edited_during_a_disk_fault_is_taken_up_afterwards(
    serve, tmp_path, monkeypatch, caplog, owner, method, error
):
    caplog.set_level("INFO")
    service = serve("")
    with monkeypatch.context() as fault:
        fault.setattr(owner, method, failing := Mock(side_effect=error))
        draft = tmp_path / "draft.toml"
        draft.write_text(f'name = "{SITE}"\n[machines.CV]')
        draft.replace(tmp_path / "site.toml")
        with suppress(sqlite3.Error):
            service.jobs.reload_site_files()
        eventually(lambda: failing.called, "the edit has met the fault")
    service.jobs.reload_site_files()
    eventually(lambda: "took up the changed site file" in caplog.text, "the edit is taken up")
    assert "CV" in service.engine.fleet.sites[SITE].machines
