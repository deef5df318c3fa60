"""The attributes and the hook that a plan takes into ns-3."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Self

from gpqm.errors import InputError
from gpqm.scenario.keys.ns3 import Ns3Settings


class Ns3Part(Ns3Settings):
    """The hook's file is absolute in memory, and a plan file has it relative to its own folder.

    `hook_sha256` is the checksum of that file when the plan was made.
    """

    hook_sha256: str = ""

    @classmethod
    def of(cls, settings: Ns3Settings) -> Self:
        part = cls(**settings.model_dump())
        return part.model_copy(update={"hook_sha256": part._checksum()}) if part.hook else part

    @property
    def hook_file(self) -> Path:
        return Path((self.hook or "").rpartition(":")[0])

    def with_hook_file(self, moved: Callable[[Path], object]) -> Self:
        if not self.hook:
            return self
        return self.model_copy(
            update={"hook": f"{moved(self.hook_file)}:{self.hook.rpartition(':')[2]}"}
        )

    def check_hook(self) -> None:
        """Refuse a hook whose file is no longer that of the plan, since it is in each run's key."""
        if self.hook and not self.hook_file.is_file():
            raise InputError(self.hook_file, "no such file, and the plan names it as its hook")
        if self.hook and self.hook_sha256 not in ("", self._checksum()):
            raise InputError(self.hook_file, "has changed since this plan was made: plan it again")

    def _checksum(self) -> str:
        return hashlib.sha256(self.hook_file.read_bytes()).hexdigest()
