"""Runs the manual's examples, page by page, in an empty folder.

A block marked `file=NAME` is saved. Other Python is run, and other TOML is run as a study. In a console block
each `$ johansen` line is run, and must print what follows it; `...` stands for any lines.
"""

import re
import shlex
from pathlib import Path

import pytest

import johansen
from johansen.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def comparable(text):
    """Rounding errors, and the places where they peak, differ from one machine to the next."""
    return [re.sub(r"passed .*", "passed", " ".join(line.split())) for line in text.strip().splitlines()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file, text in BLOCK.findall(page.read_text("utf-8")):
        if file:
            Path(file).write_text(text, "utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "toml":
            Path("example.toml").write_text(text, "utf-8")
            assert johansen.run("example.toml", check="[region" in text)["mean"].notnull().all()
        elif language == "console":
            for command, shown in re.findall(r"^\$ johansen (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
                capsys.readouterr()
                main(shlex.split(command))
                pattern = "".join(
                    "(?:.*\n)*" if line == "..." else re.escape(line) + "\n" for line in comparable(shown)
                )
                printed = "".join(f"{line}\n" for line in comparable(capsys.readouterr().out))
                assert re.fullmatch(pattern, printed), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", BLOCK.sub("", page.read_text("utf-8"))):
        path = page.parent / target if target else page
        assert path.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
