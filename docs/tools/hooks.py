"""MkDocs hooks: typeset formulas as MathML, which needs no script, and list the commands."""

import html
import re

import typer
from latex2mathml.converter import convert

from pf_synth.cli import app

FORMULA = re.compile(r'(class="arithmatex">)\s*\\([(\[])(.*?)\\[)\]]', re.DOTALL)
MODULE = re.compile(r"^::: (pf_synth\.\S+) \"(.+)\"$", re.MULTILINE)
# A module's docstring alone, under a title.
OPTIONS = "{members: false, show_root_heading: false, show_root_toc_entry: false}"
DOCSTRING = rf"### \2\n\n::: \1\n    options: {OPTIONS}\n"


def on_page_markdown(markdown, **_):
    if "<!-- commands -->" in markdown:
        return markdown.replace("<!-- commands -->", "\n".join(commands()))
    return MODULE.sub(DOCSTRING, markdown)


def on_page_content(content, **_):
    def typeset(match):
        display = "inline" if match[2] == "(" else "block"
        return match[1] + convert(html.unescape(match[3]), display=display)

    return FORMULA.sub(typeset, content)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"\n## pf-synth {name}\n\n{command.help}\n"
        for own in command.params:
            names = ", ".join(f"`{flag}`" for flag in (*own.opts, *own.secondary_opts))
            yield f"- {names}: {html.escape(own.help or '')}"
