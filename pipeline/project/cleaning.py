"""Settings for reading names and for how much bad input a run tolerates."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from pipeline.project.section import Section


def _as_word(word: str) -> str:
    if not re.fullmatch(r"[^\W_]+(_[^\W_]+)*", word) or word != word.lower():
        raise ValueError(f"'{word}' must be lower-case words joined by underscores, such as 'cast_iron'")
    return word


Names = dict[str, Annotated[str, AfterValidator(_as_word)]]


class Quality(Section):
    max_rejected_share: Annotated[float, Field(ge=0, le=1)] = 0.1


class Vocabulary(Section):
    """The utility's names, each with Mainsight's word for it."""

    material: Names = {}
    damage: Names = {}
    cause: Names = {}
    repair: Names = {}
