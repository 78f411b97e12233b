"""The order of the tables and figures on the gallery's page."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from workflow.auditing.papers import PAPERS
from workflow.website.exhibits import Exhibit

# By the start of an exhibit's name.
AUTHORS = {"chapter": PAPERS["krg"], "chan_kroese": PAPERS["ck"], "blanchet_shi": PAPERS["bs"]}
NUMBERED = re.compile(rf"({'|'.join(AUTHORS)})_(table|figure)(\d)(_mirror)?")


@dataclass
class Gallery:
    """`papers` has each text's exhibits by their number there: a twin, then its comparison."""

    papers: dict[str, dict[str, list[Exhibit]]]
    cdfs: list[Exhibit] = field(default_factory=list)
    figures: list[Exhibit] = field(default_factory=list)
    tables: list[Exhibit] = field(default_factory=list)


def arranged(exhibits: list[Exhibit]) -> Gallery:
    gallery = Gallery({authors: defaultdict(list) for authors in AUTHORS.values()})
    for exhibit in exhibits:
        if match := NUMBERED.fullmatch(exhibit.name):
            own = gallery.papers[AUTHORS[match[1]]][f"{match[2].capitalize()} {match[3]}"]
            own.insert(0 if match[4] else len(own), exhibit)
        elif exhibit.kind == "table":
            gallery.tables.append(exhibit)
        else:
            (gallery.cdfs if exhibit.name.endswith("_cdf") else gallery.figures).append(exhibit)
    return gallery
