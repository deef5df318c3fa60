"""What the parts of a site have in common: they are stored in plan files as they are."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Decibels = Annotated[float, Field(ge=-200, le=200)]
Elevation = Annotated[float, Field(ge=-90, le=90)]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
