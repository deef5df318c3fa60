"""A replay of one plan or two: an offline page, which also shows in a notebook."""

import html
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from bonnmotion.writing import write_files
from gpqm.analysis.figures.style import scheme_styles
from gpqm.analysis.replay.animation import animation_gif
from gpqm.analysis.replay.frames import MEASURES, Frames, fly
from gpqm.analysis.replay.scene import MOST_USERS, scenes
from gpqm.analysis.templates import template
from gpqm.arrays import rounded
from gpqm.errors import InputError
from gpqm.plan.analysis.energy import flight_s
from gpqm.plan.plan import Plan
from gpqm.progress import doing
from gpqm.scenario.keys.settings import TRAFFIC_NAMES, Traffic
from ns3_scenarios.defaults import SEED

SUFFIXES = (".html", ".gif")
_MOST_FRAMES = 300
# Points times frames. With plotly's own 4.8 MB, that keeps the page under 8 MB.
_MOST_POINTS = 40_000


@dataclass(frozen=True, repr=False)
class Replay:
    """As the last value of a notebook's cell, it plays there."""

    _sides: list[Frames]
    _basis: str

    @cached_property
    def html(self) -> str:
        plans = [side.plan for side in self._sides]
        styles = scheme_styles(plan.scheme for plan in plans)
        sides = [
            {"colour": styles[side.plan.scheme]["color"]}
            | {"measures": {name: rounded(each, 2) for name, each in side.measures.items()}}
            for side in self._sides
        ]
        page = template(Path(__file__).with_name("replay.html.j2"))
        page.environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
        return page.render(
            plans=plans,
            basis=self._basis,
            measures=MEASURES,
            marks=_marks(self._sides),
            data={"times_s": plans[0].times_s.tolist(), "sides": sides} | scenes(self._sides),
            plotly=get_plotlyjs(),
        )

    def save(self, path: str | Path) -> None:
        """As the page, or as an animation seen from above if the name ends in `.gif`."""
        write_files(self.file(Path(path)))

    def file(self, path: Path) -> dict[Path, bytes]:
        is_gif = path.suffix.lower() == ".gif"
        return {path: animation_gif(self._sides, self._basis) if is_gif else self.html.encode()}

    def _repr_html_(self) -> str:
        look = 'style="width: 100%; height: 900px; border: 0"'
        return f'<iframe title="Replay" {look} srcdoc="{html.escape(self.html)}"></iframe>'


def _marks(sides: list[Frames]) -> list[dict[str, Any]]:
    """Return the slider's marks. Those of one frame are merged, so that none hides another."""
    times_s, by_frame = sides[0].plan.times_s, dict[int, dict[str, bool]]()
    for side in sides:
        plan = side.plan
        by_frame.setdefault(side.worst_frame, {})[f"the worst second of {plan.scheme}"] = False
        for each in plan.failures:
            if (frame := int(np.searchsorted(times_s, each.at_s))) < len(times_s):
                by_frame.setdefault(frame, {})[f"{plan.uav_names[each.uav]} fails"] = True
    return [
        {
            "frame": frame,
            "share": frame / max(len(times_s) - 1, 1),
            "is_failure": any(said.values()),
        }
        | {"text": f"At {times_s[frame]:g} s: {'; '.join(said)}"}
        for frame, said in sorted(by_frame.items())
    ]


@doing("flying the replay")
def replay(
    plan: Plan,
    other: Plan | None = None,
    *,
    traffic: Traffic | None = None,
    run: int = 1,
    seed: int = SEED,
) -> Replay:
    """Simulate one plan, or two of the same length side by side, in the frame engine."""
    plans = [plan, other] if other else [plan]
    for each in plans:
        traffic = each.traffic_for(traffic)
    assert traffic
    lengths_s = [math.ceil(flight_s(each)) for each in plans]
    if len(set(lengths_s)) > 1:
        raise InputError(
            "replay", "the plans last {} and {} s, and must last alike".format(*lengths_s)
        )
    users = [min(each.users.served_by.shape[1], MOST_USERS) for each in plans if each.users]
    points = sum(len(each.uav_names) for each in plans) + sum(users)
    step_s = math.ceil(lengths_s[0] / min(_MOST_FRAMES, _MOST_POINTS // points))
    sides = [fly(each, traffic, run, seed, step_s) for each in plans]
    thinned = f", in steps of {step_s} s" * (step_s > 1)
    basis = f"Frame engine, {TRAFFIC_NAMES[traffic]} traffic, run {run} of seed {seed}"
    return Replay(sides, f"{basis}, {lengths_s[0]} s{thinned}")
