"""What the parts of a site have in common: they are stored in plan files as they are."""

from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from gpqm.arrays import Floats

Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Decibels = Annotated[float, Field(ge=-200, le=200)]
Elevation = Annotated[float, Field(ge=-90, le=90)]


class Part(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def for_each_pair(
    fill: Any, from_m: Floats, to_m: Floats, *more: Any, each: tuple[int, ...] = ()
) -> Floats:
    """Have a kernel fill in a result of shape `each` for every line, whose ends broadcast."""
    shape = np.broadcast(from_m, to_m).shape[:-1]
    pairs_m, found = np.empty((*shape, 2, 3)), np.zeros(shape + each)
    pairs_m[..., 0, :], pairs_m[..., 1, :] = from_m, to_m
    fill(pairs_m.reshape(-1, 2, 3), found.reshape(-1, *each), *more)
    return found
