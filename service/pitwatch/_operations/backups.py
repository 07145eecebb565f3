"""A backup is a zip of the journal at one moment, and the written reports. The service need not stop."""

import secrets
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from contextlib import closing, suppress
from pathlib import Path

from pitwatch import InputError
from pitwatch._store.database import FILE_NAME, Database, open_database
from pitwatch._store.notifications import continue_ids_after, last_id_used

_INSTANCE_ID_BYTES = 6
# A restore skips this many ids, and a random number more. No site uses so many between two backups.
_LEAST_SKIPPED_IDS = 2_000_000
_MOST_RANDOM_IDS = 20_000_000
# This file, beside the backup, holds the id after which the latest restore from that folder went on.
_RESTORE_NOTE = ".pitwatch-last-restore"
# A higher note is ignored, so that a nightly trial of the backups never pushes ids beyond 32 bits.
_HIGHEST_NOTED_ID = 2**30


def back_up(db: Database, folder: Path, target: Path) -> None:
    """`target` appears only once it is whole. Only its owner can read it, as it holds password hashes."""
    if target.exists():
        raise InputError(f"{target} exists: choose another name")
    if not target.parent.is_dir():
        raise InputError(f"there is no folder {target.parent}")
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        journal = Path(scratch, FILE_NAME)
        db.execute("VACUUM INTO ?", (str(journal),))
        draft = Path(scratch, "backup.zip")
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.write(journal, FILE_NAME)
            for report in folder.glob("reports/*/*"):
                is_being_written = report.suffix == ".part"
                if not is_being_written:
                    archive.write(report, report.relative_to(folder))
        draft.chmod(0o600)
        draft.replace(target)


def restore(source: Path, folder: Path) -> list[Path]:
    """Return the site files that were in use, which are written beside the journal."""
    if folder.is_file() or (folder.exists() and any(folder.iterdir())):
        raise InputError(f"{folder} is not empty: restore into a new folder")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch_name:
        scratch = Path(scratch_name)
        try:
            with zipfile.ZipFile(source) as archive:
                _check_space(archive, folder)
                reports = [name for name in archive.namelist() if name.startswith("reports/")]
                archive.extractall(scratch, [FILE_NAME, *reports])
            site_file_names = _prepare_restored(scratch, source.with_name(_RESTORE_NOTE))
        except (OSError, KeyError, zipfile.BadZipFile, zlib.error, sqlite3.Error) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"{source} is not a whole Pitwatch backup: {cause}") from None
        for path in scratch.iterdir():
            path.rename(folder / path.name)
    return [folder / name for name in site_file_names]


def _check_space(archive: zipfile.ZipFile, folder: Path) -> None:
    needed_bytes = sum(member.file_size for member in archive.infolist())
    if needed_bytes > shutil.disk_usage(folder).free:
        raise InputError(f"{folder} has too little space for it")


def _prepare_restored(folder: Path, note: Path) -> list[str]:
    """Check the journal, make it a new instance, and write out its site files. Return their names."""
    (folder / FILE_NAME).chmod(0o640)
    with closing(open_database(folder)) as db:
        verdict = db.value("PRAGMA quick_check(1)")
        if verdict != "ok":
            raise sqlite3.DatabaseError(verdict)
        # InfluxDB may be ahead of the backup. With no record of what was exported, all is written afresh.
        db.executescript("PRAGMA journal_mode = WAL; DELETE FROM exports; DELETE FROM export_subjects")
        # A new id gives the restored service a session of its own at the broker.
        db.set_fact("instance", secrets.token_hex(_INSTANCE_ID_BYTES))
        _skip_ids(db, note)
        texts = {f"{Path(site).name}.toml": text for site, text in db.execute("SELECT * FROM site_files")}
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return list(texts)


def _skip_ids(db: Database, note: Path) -> None:
    """Move on past the ids of alerts and messages that were used after the backup, or after another restore.

    Nothing in the backup knows of those, and the clock may be wrong. The note keeps two restores apart for
    certain. Where it cannot be kept, the random part of the step does so all but certainly.
    """
    last_id = last_id_used(db)
    with suppress(OSError, ValueError):
        if (noted_id := int(note.read_text(encoding="ascii"))) < _HIGHEST_NOTED_ID:
            last_id = max(last_id, noted_id)
    last_id += _LEAST_SKIPPED_IDS + secrets.randbelow(_MOST_RANDOM_IDS)
    continue_ids_after(db, last_id)
    with suppress(OSError):
        note.write_text(f"{last_id}\n", encoding="ascii")
