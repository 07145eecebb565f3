"""The manual's examples run, its links lead somewhere, and its references leave nothing out."""

import doctest
import re
import shlex
import subprocess
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from pitwatch._site.model import Site
from pitwatch_edge._run.config import Config
from tests.promises.surface import commands, edge_commands
from tests.rig.commands import BIN, ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", [it for it in PAGES if "```console" in text_of(it)], ids=lambda it: it.stem)
def test_commands_print_what_the_page_shows(page, run, tmp_path, monkeypatch):
    """A page may leave lines out, and cut one short with an ellipsis."""
    monkeypatch.chdir(tmp_path)
    for kind, title, body in BLOCK.findall(text_of(page)):
        if title:
            Path(title).write_text(body, encoding="utf-8")
        for example in re.split(r"(?m)^\$ ", body)[1:] if kind == "console" else ():
            command, *shown = example.splitlines()
            program, *arguments = shlex.split(command)
            if program == "pitwatch":
                status, out, err = run(*arguments)
                assert status == 0, err
            else:
                out = subprocess.check_output([BIN / program, *arguments], text=True)
            for line in shown:
                assert squeezed(line.removesuffix("…")) in squeezed(out), out


def test_the_librarys_examples_run():
    examples = "\n".join(body for _, _, body in BLOCK.findall(text_of(DOCS / "library.md")))
    result = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(examples, {}, "library", None, 0)
    )
    assert (result.failed, result.attempted > 0) == (0, True)


def test_every_link_leads_somewhere_and_the_readme_reaches_every_page():
    reached = set()
    for page in PAGES:
        for path, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
            target = (page.parent / path).resolve() if path else page
            assert target.exists(), (page.name, path)
            headings = re.findall(r"(?m)^#+ (.*)", text_of(target)) if heading else [""]
            assert heading in [re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings], (
                page.name
            )
            reached |= {target} if page == PAGES[0] else set()
    assert reached >= set(PAGES[1:])


def keys_of(kind):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return {key for name, it in kind.model_fields.items() for key in (name, *keys_of(it.annotation))}
    return {key for it in get_args(kind) for key in keys_of(it)}


@pytest.mark.parametrize(("model", "pages"), [(Site, ["site-file", "alerts"]), (Config, ["agent-config"])])
def test_every_key_is_described(model, pages):
    code = " ".join(it for page in pages for it in re.findall(r"`+([^`]+)`+", text_of(DOCS / f"{page}.md")))
    assert keys_of(model) - set(re.findall(r"\w+", code)) == set()


def test_every_command_is_listed():
    names = {word for line in (*commands(), *edge_commands()) for word in line.split()[1:3] if word.islower()}
    listed = re.findall(r"`([\w-]+)`", text_of(DOCS / "commands.md"))
    assert {it for it in names if not it.startswith("-")} <= set(listed)
