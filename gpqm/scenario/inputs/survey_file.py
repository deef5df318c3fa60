"""What `gpqm survey` finds, as the JSON file that a scenario can name."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from gpqm.errors import InputError
from gpqm.files import read_json
from gpqm.formats import refuse_newer
from gpqm.scenario.keys.checked import Document
from gpqm.site.pattern import Pattern
from gpqm.site.site import ShadowingDb, ShadowingM


class Survey(BaseModel):
    """The part of the file that a scenario uses. The rest tells how good the fit is."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format_version: Literal[1]
    shadowing_db: ShadowingDb
    shadowing_m: ShadowingM
    held_out_error_db: Annotated[float, Field(ge=0)] = 0.0
    rician_k_db: Annotated[float, Field(ge=-30, le=60)] | None
    pattern: Pattern


def read_survey(path: Path) -> Survey:
    if not isinstance(content := read_json(path), dict):
        raise InputError(path, "not a survey: `gpqm survey -o` writes one")
    refuse_newer(path, "survey", content)
    return Document(str(path), content).check(Survey)
