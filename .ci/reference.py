"""Fails if the reference has a gap: reference.py DOXYGEN_XML_DIR.

Every public name needs a comment, and an option whose declaration shows no default must state one.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, parse

SCOPES = ("namespace", "class", "struct", "concept")


def text_of(element: Element, tag: str) -> str:
    found = element.find(tag)
    return "" if found is None else "".join(found.itertext()).strip()


def comment_on(element: Element) -> str:
    return text_of(element, "briefdescription") + text_of(element, "detaileddescription")


def place_of(element: Element) -> str:
    location = element.find("location")
    return "" if location is None else f"include/{location.get('file')}:{location.get('line')}"


def hides_its_default(scope: str, member: Element) -> bool:
    is_option = scope.endswith("Options") and member.get("kind") == "variable"
    is_unset = "std::optional" in text_of(member, "type")
    return is_option and is_unset and "Default" not in comment_on(member)


def gaps_in(compound: Element) -> Iterator[str]:
    scope = text_of(compound, "compoundname")
    if not comment_on(compound):
        yield f"{place_of(compound)}: {scope} has no comment"
    for member in compound.iterfind("sectiondef/memberdef[@prot='public']"):
        name = f"{place_of(member)}: {scope}::{text_of(member, 'name')}"
        # These do what the language says.
        is_implied = text_of(member, "argsstring").endswith(("=default", "=delete"))
        if not (comment_on(member) or is_implied or member.get("kind") == "friend"):
            yield f"{name} has no comment"
        if hides_its_default(scope, member):
            yield f'{name} does not say "Default:"'
        for value in member.iterfind("enumvalue"):
            if not comment_on(value):
                yield f"{name}::{text_of(value, 'name')} has no comment"


def main(folder: Path) -> int:
    compounds = [
        compound
        for file in sorted(folder.glob("*.xml"))
        for compound in parse(file).iterfind("compounddef")
        if compound.get("kind") in SCOPES and text_of(compound, "compoundname").startswith("blws")
    ]
    gaps = [gap for compound in compounds for gap in gaps_in(compound)]
    if not compounds:
        gaps = [f"{folder} describes no name"]
    for gap in gaps:
        print(gap, file=sys.stderr)
    return 1 if gaps else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
