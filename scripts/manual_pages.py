"""MkDocs hooks that give the manual's site what lies outside docs/.

The README becomes the home page, the examples that pages link to are copied in, and the page about
the command line gets every command's own help.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import click
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from gbsm.cli import commands

ROOT = Path(__file__).parents[1]
_OUTSIDE_LINK = re.compile(r"\]\(\.\./([^)]+)\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    home = re.sub(r'(\]\(|src=")docs/', r"\1", (ROOT / "README.md").read_text())
    home = home.replace("](LICENSE)", "](../LICENSE)")
    files.append(File.generated(config, "index.md", content=home))
    pages = files.documentation_pages()
    for name in {name for page in pages for name in _OUTSIDE_LINK.findall(page.content_string)}:
        # As text, so that a browser shows the file.
        files.append(File.generated(config, f"{name}.txt", abs_src_path=str(ROOT / name)))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri == "cli.md":
        root = click.Context(commands, info_name="gbsm", terminal_width=88)
        markdown += "".join(_help_sections(root))
    return _OUTSIDE_LINK.sub(r"](\1.txt)", markdown)


def _help_sections(context: click.Context) -> Iterator[str]:
    for name, command in getattr(context.command, "commands", {}).items():
        inner = click.Context(command, context, name)
        yield f"\n## {inner.command_path}\n\n```text\n{command.get_help(inner)}\n```\n"
        yield from _help_sections(inner)
