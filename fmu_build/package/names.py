"""Users' names and text, where FMI, XML or C restricts them."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from collections.abc import Iterable

from ...compiler import FlatModel, Var
from ...modelling.errors import ModelError

_PART = r"[A-Za-z_]\w*(\[\d+(,\d+)*\])?"
_PATH = rf"{_PART}(\.{_PART})*"
_STRUCTURED = re.compile(rf"{_PATH}|der\({_PATH}\)", re.ASCII)
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)

NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
"""The characters that XML 1.0 cannot hold, even escaped."""


def model_identifier(name: str) -> str:
    """The name of the FMU's files and the prefix of its C functions."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"\W", "_", plain)[:48]
    if not plain[:1].isalpha() or _WINDOWS_DEVICE.fullmatch(plain):
        plain = f"Model_{plain}"
    # Two names must not become one, or their FMUs would overwrite each other on a rig.
    return name if plain == name else f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def naming_convention(variables: Iterable[Var]) -> str:
    """FMI's structured names are ASCII. Flat ones keep any other name as it is."""
    return "structured" if all(_STRUCTURED.fullmatch(var.name) for var in variables) else "flat"


def check_text(flat: FlatModel, variables: Iterable[Var]) -> None:
    """Refuse what modelDescription.xml cannot hold."""
    for what, text in (("name", flat.name), ("docstring", flat.doc)):
        if found := NOT_XML.search(text):
            raise _refusal(f"The {what} of the model {flat.name!r}", found[0])
    for var in variables:
        if found := NOT_XML.search(var.name) or re.search("[\t\n\r]", var.name):
            raise _refusal(f"{var.attributes.source}: the name {var.name!r}", found[0])
        if found := NOT_XML.search(var.attributes.doc):
            raise _refusal(f"{var.attributes.source}: the doc of {var.name}", found[0])


def _refusal(subject: str, character: str) -> ModelError:
    return ModelError(
        f"{subject} contains the character {character!r}, which an FMU cannot hold there. "
        'Remove it, or write a raw string (r"...") if a backslash was meant.'
    )


def wildcard(pattern: str) -> str:
    """A pattern of names as a regular expression. Only * and ? are wild: brackets are in names."""
    return re.sub(r"(\\\*)+", ".*", re.escape(pattern)).replace(r"\?", ".")
