"""A claim that is made in a program or on the command line, and not in a model file."""

from collections.abc import Mapping
from typing import Any

from derive.model.declaration import Claim, Declaration
from derive.model.faults import ModelError
from derive.read.claims import read_claim
from derive.read.dependencies import Abbreviations
from derive.read.fields import Field
from derive.read.schema import scope_of
from derive.read.source import Source


def read_loose_claim(keys: Mapping[str, Any], model: Declaration) -> Claim:
    data = {"ref": "claim", **keys}
    entry = Field(Source("", data, {}), (), data)
    claim = read_claim(entry, scope_of(model), Abbreviations(model, model.meanings))
    if entry.faults:
        raise ModelError(*dict.fromkeys(entry.faults))
    return claim
