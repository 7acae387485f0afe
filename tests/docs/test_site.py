"""The site builds strictly, and what is generated leaves nothing out."""

import html
import re
import sys

import pytest

import ode_core as ode
from ode_core.cli.parser import parser
from ode_core.models.hookspecs import HOOKS
from tests.docs.pages import ROOT, blocks, pages
from tests.shell import Shell


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("mkdocs")
    shell = Shell(tmp_path_factory.mktemp("site"))
    config = ROOT / "docs" / "mkdocs.yml"
    shell(sys.executable, "-m", "mkdocs", "build", "--strict", "-f", config, "-d", shell.work / "site")
    return shell.work / "site"


def sections(*paths):
    """The text under each second-level heading, by the heading's text."""
    found = {}
    for path in paths:
        for part in path.read_text(encoding="utf-8").split("<h2 ")[1:]:
            heading = html.unescape(re.sub(r"^[^>]*>|<[^>]*>|&para;", "", part.partition("</h2>")[0]))
            found[heading] = found.get(heading, "") + part
    return found


def test_every_page_is_in_the_navigation(site):
    home = (site / "index.html").read_text(encoding="utf-8")
    links = [page.relative_to(ROOT / "docs").with_suffix(".html").as_posix() for page in pages()[1:]]
    assert [link for link in links if f'href="{link}"' not in home and link != "index.html"] == []


def test_the_tests_that_the_validation_page_names_exist():
    named = re.findall(
        r"`([\w/]*(?:test_\w+\.py|\w/))`", (ROOT / "docs" / "validation.md").read_text("utf-8")
    )
    assert len(named) > 20
    assert [name for name in named if name != "tests/" and not (ROOT / "tests" / name).exists()] == []


def test_every_shipped_plugin_and_key_is_in_the_reference(site):
    found = sections(*(site / "reference").glob("*.html"))
    for entry in ode.Registry().entries:
        keys = entry.plugin.model_fields.keys() - {"name"} if entry.package == "ode-core" else ()
        assert [key for key in keys if f"<code>{key}</code>" not in found[entry.name]] == []


@pytest.mark.parametrize("table", [ode.Study, ode.Satellite, ode.Elements, ode.Tracking, ode.UniformEarth])
def test_the_study_files_keys_are_in_the_reference(site, table):
    found = sections(site / "reference" / "study-file.html")
    (text,) = (text for heading, text in found.items() if heading.endswith(f": {table.__name__}"))
    assert [key for key in table.model_fields if f"<code>{key}</code>" not in text] == []


def test_every_public_name_is_in_the_reference(site):
    found = sections(site / "reference" / "python.html")
    assert [name for name in ode.__all__ if f"ode.{name}" not in found] == []
    assert "acceleration(at: Nodes)" in found["ode.Force"]
    assert "tolerance" in found["ode_core.testing.check_plugin"]


@pytest.mark.parametrize("hook", HOOKS)
def test_every_hook_has_a_tutorial_and_a_test(hook):
    tutorials = [block.code for page in (ROOT / "docs" / "plugins").glob("*.md") for block in blocks(page)]
    assert any(f"def {hook}()" in code and "check_plugin(" in code for code in tutorials)
    assert f'"{hook}"' in (ROOT / "tests" / "cli" / "test_faulty_plugins.py").read_text()


def test_every_command_and_option_is_described():
    page = "".join((ROOT / "docs" / name).read_text() for name in ("command.md", "plugins/packaging.md"))
    commands = parser()._subparsers._group_actions[0].choices
    options = {option for own in commands.values() for option in re.findall(r"--\w+", own.format_usage())}
    assert [word for word in (*(f"ode {name}" for name in commands), *options) if word not in page] == []


def test_formulas_are_typeset_and_code_is_left_alone(site):
    for page in site.rglob("*.html"):
        text = page.read_text(encoding="utf-8")
        prose = re.sub(r"<(pre|code|script)\b.*?</\1>", "", text, flags=re.DOTALL)
        assert "$" not in prose, page.name
        assert not re.search(r"<m[iot]\w*>[^<]*\\", prose), f"{page.name} has an unknown TeX command"
    assert "<mfrac>" in (site / "mathematics.html").read_text(encoding="utf-8")
    assert "$d" in (site / "plugins" / "packaging.html").read_text(encoding="utf-8")


def test_no_page_needs_the_network(site):
    fetched = re.compile(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//')
    assert [page.name for page in site.rglob("*.html") if fetched.search(page.read_text("utf-8"))] == []
