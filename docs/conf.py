"""The site of the manual. From the repository's root: ``sphinx-build -W -c docs . site``.

The README is its front page, so that every link works both there and in the repository.
"""

import argparse
import os
import re
import shutil
import textwrap
from pathlib import Path

from vbgbayes import __version__
from vbgbayes.cli.main import COMMANDS, build_parser

CONTENTS = {
    "Start": "getting_started input sampling weights models",
    "Models": "cohorts annuli weight_at_age curves formulas length_weight maturity ageing "
    "mixtures dated_lengths growth_matrices assessment",
    "Working with fits": "checking updates many extending engines ../notebooks/README",
    "Coming from R": "from_*",
    "Reference": "command_line reference/commands api reference/python reference/dynamics "
    "reference/results format benchmarks ../data/README development",
}

project = html_title = "vbgbayes"
release = __version__
root_doc = "README"
include_patterns = ["README.md", "data/*.md", "docs/**", "notebooks/*"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # The tests run the notebooks; the site shows their stored output.
nb_merge_streams = True

default_role = "py:obj"
add_module_names = False
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 100
napoleon_use_ivar = True
napoleon_use_param = False  # Keeps "ages, years" one entry.
autodoc_typehints = "signature"
autodoc_preserve_defaults = True
autodoc_inherit_docstrings = False
autodoc_member_order = "groupwise"
autodoc_default_options = {
    "members": True,
    # What a model supplies to the fitting machinery; see development.md.
    "exclude-members": "problem, migrate, estimate, inputs_for, tables_without, refit_settings",
}

html_theme = "furo"
html_show_copyright = html_copy_source = False
html_static_path = ["static"]
html_css_files = ["site.css"]


def toctree(entries, caption=""):
    options = [":hidden:", ":glob:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["\n```{toctree}", *options, *entries, "```\n"])


def helps(parser):
    """Yield the name and help of each command under a parser."""
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield command.prog, command.format_help()
                yield from helps(command)


def complete(app, page, source):
    """Add what the repository's pages cannot hold: the contents, and each command's own help."""
    # A link that shows a file's name shows its page's title instead.
    source[0] = re.sub(r"\[\w+\.md\](?=\(\w+\.md[#)])", "[]", source[0])
    if page == root_doc:
        for caption, names in CONTENTS.items():
            source[0] += toctree([f"docs/{name}" for name in names.split()], caption)
    elif page == "notebooks/README":
        names = [path.stem for path in Path(app.srcdir, "notebooks").glob("*.ipynb")]
        source[0] += toctree(sorted(names, key=lambda name: int(name.split("_")[0])))
    elif page == "docs/reference/commands":
        os.environ["COLUMNS"] = "84"
        for command in COMMANDS:
            for name, text in helps(build_parser(command)):
                if name.split()[1] == command:
                    block = f".. code-block:: text\n\n{textwrap.indent(text, '   ')}"
                    source[0] += f"\n{name}\n{'-' * len(name)}\n\n{block}"


def add_index(app, error):
    if not error and app.builder.name == "html":
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", complete)
    app.connect("build-finished", add_index)
