# SPDX-License-Identifier: GPL-3.0-or-later
"""Every configuration that the README, the examples and the guides recommend."""

import collections
import re

from support import mmdb

from . import ROOT
from .guide import KNOT_CONF, blocks, file_of

# The network that every list and country database here denies.
DENIED_NET = "198.51.100.0/24"

# files has the text of knot.conf and of the files that go with it, by their paths.
Recommendation = collections.namedtuple("Recommendation", "name files")


def example(name):
    policies = {f"/etc/knot/{path.name}": path.read_text()
                for path in (ROOT / "examples").glob(f"{name}.yaml")}
    return Recommendation(name, {KNOT_CONF: (ROOT / f"examples/{name}.conf").read_text(),
                                 **policies})


def of_page(page):
    """Each knot.conf of a page, with the files that the page has written before it."""
    files, found = {}, []
    for block in blocks(page):
        if path := file_of(block):
            files[path] = block.text
            if path == KNOT_CONF:
                found.append(Recommendation(f"{page.stem}-{len(found) + 1}", dict(files)))
    return found


def everything():
    pages = [ROOT / "README.md", *sorted((ROOT / "docs/guides").glob("*.md"))]
    return [*(found for page in pages for found in of_page(page)),
            *(example(path.stem) for path in sorted((ROOT / "examples").glob("*.conf")))]


def install(recommendation, server, denied=DENIED_NET):
    """Writes the files into the server's directory, and returns the text of knot.conf."""
    def localised(text):
        return re.sub(r"/(?:etc|var)/[\w./-]+", stand_in, text)

    def stand_in(match):
        name = match[0].rpartition("/")[2]
        if match[0] in recommendation.files:
            text = recommendation.files[match[0]].replace(f"# {match[0]}", "")
            return str(server.write(name, localised(text)))
        if name.endswith(".mmdb"):
            return str(mmdb.write(server.directory / name, [(denied, mmdb.country("KP"))]))
        return str(server.write(name, denied) if name.endswith(".txt") else server.directory)

    return localised(recommendation.files[KNOT_CONF].replace(f"# {KNOT_CONF}", ""))
