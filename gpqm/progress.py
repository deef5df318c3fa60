"""Say what a long wait is for, and how far it has come. Only the command line shows that."""

import contextlib
import os
import threading
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")
_STDERR = 2
_FIRST_LINE_S, _TERMINAL_EVERY_S, _LOG_EVERY_S = 1.5, 3.0, 10.0


@dataclass(eq=False)
class _Stage:
    title: str
    count: str = ""
    trials: int = 0

    def __str__(self) -> str:
        count = self.count or f"trial {self.trials}" * bool(self.trials)
        return f"{self.title}, {count}" if count else self.title


_stages: list[_Stage] = []


@contextlib.contextmanager
def doing(title: str) -> Iterator[_Stage]:
    """Mark a stage of the work. It serves as a decorator too."""
    _stages.append(stage := _Stage(title))
    try:
        yield stage
    finally:
        _stages.remove(stage)


def counting(title: str, items: Collection[Item]) -> Iterator[Item]:
    """Yield the items, as a stage that knows how many are left."""
    with doing(title) as stage:
        for number, item in enumerate(items, start=1):
            stage.count = f"{number} of {len(items)}" * (len(items) > 1)
            yield item


def note_trial() -> None:
    """Count a trial for the innermost stage, whose length is not known beforehand."""
    for stage in _stages[-1:]:
        stage.trials += 1


@contextlib.contextmanager
def shown() -> Iterator[None]:
    """Print the stages from a thread, since one step of compiled code can take many seconds."""
    ended, began_s = threading.Event(), time.monotonic()

    def tell() -> None:
        wait_s = _FIRST_LINE_S
        while not ended.wait(wait_s):
            if text := "; ".join(map(str, _stages[:])):
                wait_s = _TERMINAL_EVERY_S if os.isatty(_STDERR) else _LOG_EVERY_S
                # Python's own stream has a lock, which a worker that is forked now would inherit.
                with contextlib.suppress(OSError):
                    line = f"[{time.monotonic() - began_s:.0f} s] {text[0].upper()}{text[1:]}\n"
                    os.write(_STDERR, line.encode())

    threading.Thread(target=tell, daemon=True).start()
    try:
        yield
    finally:
        ended.set()
