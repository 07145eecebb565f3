import pytest

from pitwatch._site.reader import Sites, parse_site


@pytest.fixture
def site_file(tmp_path, run):
    run("init", tmp_path / "site.toml")
    return tmp_path / "site.toml"


def test_the_file_that_init_writes_passes_check_and_is_never_overwritten(site_file, run):
    assert run("check", site_file, "--json").json["sites"][0]["machines"] == 2
    assert run("init", site_file).status == 2


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        (
            "deadband = 0.5",
            "dedband = 0.5",
            "alerts.risk_level.dedband: unknown key. Did you mean 'deadband'?",
        ),
        ('timezone = "UTC"', 'timezone = "Australia/Pert"', "Did you mean 'Australia/Perth'?"),
        ('type = "conveyor"', 'type = "convoyer"', "machines.CV-03.type: no such type as 'convoyer'"),
        ('["EX-01", "CV-03"]', '["EX-01", "CV-3"]', "Did you mean 'CV-03'?"),
        ('BLAST = "delay"', 'BLAST = "delayed"', "Did you mean 'delay'?"),
        ('severity = "B"', "severity = 11", "a rating runs from 1 to 10"),
        ("{ C = 0.6, D = 0.4 }  #", "{ C = 0.6, D = 0.8 }  #", "the votes add up to 1.4"),
        ('modes = ["drive/bearing"]', 'modes = ["drive/baring"]', "Did you mean 'drive/bearing'?"),
        ('states = ["operating",', 'states = ["running",', "'running' is not a state"),
        ('states = ["operating",', 'states = ["no_data",', "no_data cannot be listed"),
        ('states = ["operating", "delay"]', "states = []", "list at least one state"),
        ('night = "18:00"', 'night = "6 pm"', "shifts.night: must be a time of day"),
        ('day = "06:00"', "day = “06:00”", "use plain quotes"),
    ],
)
def test_check_names_the_line_the_key_and_the_nearest_word(site_file, run, right, wrong, message):
    text = site_file.read_text(encoding="utf-8")
    site_file.write_text(text.replace(right, wrong), encoding="utf-8")
    ran = run("check", site_file)
    assert ran.status == 2
    assert message in ran.err
    line_number = text[: text.index(right)].count("\n") + 1
    assert f"line {line_number}" in ran.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_saved_by_notepad_reads_the_same(site_file, encoding):
    clean = Sites.read([site_file]).digest("north-pit")
    site_file.write_bytes(site_file.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert Sites.read([site_file]).digest("north-pit") == clean


def test_a_machine_overrides_its_type_key_by_key():
    site = parse_site("""
        name = "pit"
        types.truck.modes.tyre = { severity = "B", detection = "E" }
        machines.T1 = { type = "truck", modes.tyre.detection = 9 }
    """)
    tyre = site.machine("T1").modes["tyre"]
    assert (tyre.severity.centre, tyre.detection.centre) == (7.5, 9)


def test_contacts_that_can_never_be_told_are_pointed_out_without_their_urls(run, sheet):
    text = """name = "pit"
    board_url = "http://0.0.0.0:8080"
    notify.contacts = { vacant = {}, ana.urls = ["env:X", "ana@secret.example"] }"""
    ran = run("check", sheet(text, ".toml"))
    assert ran.status == 0
    for doubt in ("vacant has no urls", "ana.urls: number 2 is not a URL", "board_url must be"):
        assert doubt in " ".join(ran.err.split())
    assert "secret" not in ran.err
