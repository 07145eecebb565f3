"""Links lead to the board, or people are warned that they may not."""

import json
import socket
from contextlib import closing

import pytest
from playwright.sync_api import expect

from pitwatch._access import users
from pitwatch._access.board_address import find_board_address
from pitwatch._access.credentials import SecretsFolder
from pitwatch._service import service
from pitwatch._store.database import open_database
from tests.rig.waiting import eventually

HOST = "pitwatch.example.com"
PASSWORD = "a long password"


@pytest.fixture
def secrets(run, tmp_path):
    run("secrets", tmp_path / "secrets", "--host", HOST, "--host", "192.0.2.7")
    return SecretsFolder(tmp_path / "secrets")


@pytest.fixture
def on_every_interface(monkeypatch):
    """The service is told that it listens on every interface, though it is only on loopback."""

    def find(_host, *settings):
        return find_board_address("0.0.0.0", *settings)

    monkeypatch.setattr(service, "find_board_address", find)


@pytest.mark.parametrize(
    ("host", "has_certificate", "has_folder", "url", "reach"),
    [
        ("0.0.0.0", True, False, f"https://{HOST}:8443", "network"),
        ("::", True, True, f"https://{HOST}:8443", "network"),
        ("0.0.0.0", False, True, f"http://{HOST}:8443", "network"),
        ("192.0.2.7", True, False, "https://192.0.2.7:8443", "network"),
        ("192.0.2.8", True, False, f"https://{HOST}:8443", "network"),
        ("2001:db8::1", False, True, "http://[2001:db8::1]:8443", "network"),
        ("127.0.0.1", True, True, "https://127.0.0.1:8443", "this computer"),
        ("0.0.0.0", False, False, f"http://{socket.gethostname()}:8443", "unknown"),
    ],
)
def test_the_boards_address_follows_from_where_it_listens_and_the_name_in_the_secrets(
    secrets, host, has_certificate, has_folder, url, reach
):
    certificate = secrets.server_certificate_file if has_certificate else None
    assert find_board_address(host, 8443, certificate, secrets if has_folder else None) == (url, reach)


def test_a_service_that_has_only_the_certificate_links_to_the_name_in_it(
    watch, hook, secrets, on_every_interface, caplog
):
    tls = (secrets.server_certificate_file, secrets.server_key_file)
    watched = watch(f'[notify.contacts.desk]\nwebhook = "{hook.url}"', tls=tls)
    watched.heat("P-1", 120)
    (message,) = eventually(lambda: hook.received, "the message has arrived")
    assert message["link"] == watched.service.url.replace("127.0.0.1", HOST) + "/alerts/1"
    assert "board_url" not in caplog.text


def test_a_service_that_cannot_know_its_name_asks_for_board_url(
    on_every_interface, hooked, run, mosquitto, caplog
):
    assert any("Set board_url" in record.message for record in caplog.get_records("setup"))
    ran = run("doctor", "--data", hooked.data, "--broker", mosquitto.url, "--json")
    (links,) = [check for check in json.loads(ran.out)["checks"] if check["subject"] == "links"]
    assert (links["good"], "Set board_url" in links["text"]) == (False, True)


def test_grafana_and_a_test_message_link_to_the_board_or_warn(run, sheet, secrets, hook, tmp_path):
    contact = f'[notify.contacts.desk]\nwebhook = "{hook.url}"'

    def links_and_warnings(board_url, *settings):
        site_file = sheet(f'name = "pit"\n{board_url}\n{contact}', ".toml")
        runs = [
            run("grafana", tmp_path / "grafana", "--site-file", site_file, *settings),
            run("notify-test", "--site-file", site_file, *settings),
        ]
        assert [ran.status for ran in runs] == [0, 0]
        dashboard = json.loads((tmp_path / "grafana/dashboards/fleet.json").read_text())
        links = [dashboard["links"][-1]["url"], hook.received[-1]["text"].splitlines()[-1]]
        return links, ["board_url" in ran.err for ran in runs]

    deployed = ["--http", "0.0.0.0:8080", "--tls-cert", secrets.server_certificate_file]
    assert links_and_warnings("", *deployed) == (
        [f"https://{HOST}:8080/", f"https://{HOST}:8080/alerts"],
        [False, False],
    )
    assert links_and_warnings('board_url = "https://board.example.com/"', *deployed) == (
        ["https://board.example.com/", "https://board.example.com/alerts"],
        [False, False],
    )
    assert links_and_warnings("")[1] == [True, True]


def test_grafana_is_told_its_own_name_and_keeps_its_secrets_when_that_changes(run, secrets):
    before = (secrets.folder / "grafana.env").read_text()
    assert f"GF_SERVER_DOMAIN={HOST}\n" in before
    run("secrets", secrets.folder, "--host", "new.example.com")
    assert (secrets.folder / "grafana.env").read_text() == before.replace(HOST, "new.example.com")


def test_a_link_that_is_opened_before_signing_in_ends_on_its_alert(hooked, hook, page, monkeypatch):
    monkeypatch.setattr(users, "_ROUNDS", 4)
    with closing(open_database(hooked.data)) as db:
        users.set_user(db, "sam", users.Role.SUPERVISOR, PASSWORD)
    hooked.heat("P-1", 120)
    (message,) = eventually(lambda: hook.received, "the message has arrived")
    page.goto(message["link"])
    page.get_by_label("Name").fill("sam")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Alert 1")
