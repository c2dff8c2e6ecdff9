"""The manual as a site that needs no internet: make docs"""

import re

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer

import epiroutes

project, release = "EpiRoutes", epiroutes.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings say what each takes, in words.
html_theme, html_title = "furo", f"EpiRoutes {release}"
html_math_renderer = "mathml"
html_show_copyright = html_show_sphinx = html_copy_source = False


def complete(app, page, source):
    """Add what only the site needs, so that the pages stay plain Markdown."""
    if page == "index":
        for caption, links in re.findall(r"^## (.*)\n([^#]*)", source[0], re.M):
            pages = "\n".join(re.findall(r"\]\((.*?)\.md\)", links))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{pages}\n```\n"
    if page == "reference":
        source[0] = "# Functions and classes\n\nIn the examples, `er` is `epiroutes`.\n"
        for name in sorted(epiroutes.__all__, key=str.swapcase):
            is_class = name[0].isupper()
            directive = f"auto{'class' if is_class else 'function'}:: epiroutes.{name}"
            has_members = is_class and not issubclass(getattr(epiroutes, name), Exception)
            members = "()\n   :members:\n   :inherited-members: Mapping" if has_members else ""
            source[0] += f"\n```{{eval-rst}}\n.. {directive}{members}\n```\n"


def as_mathml(display):
    """Browsers draw MathML themselves, so no script is fetched."""

    def visit(translator, node):
        latex = node.astext().replace("{aligned}", "{align*}")  # The converter knows only this.
        style = ' style="padding: 0.6em 0"' * (display == "block")
        translator.body.append(convert(latex, display=display).replace("<math", f"<math{style}", 1))
        raise nodes.SkipNode

    return visit, None


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", complete)
    app.add_html_math_renderer("mathml", as_mathml("inline"), as_mathml("block"))
