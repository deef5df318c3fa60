"""How far a campaign has come."""

from dataclasses import dataclass
from pathlib import Path

from gpqm.campaign.run.database import open_ledger
from gpqm.campaign.run.ledger import Ledger
from gpqm.campaign.store.folder import Failure


@dataclass(frozen=True)
class Status:
    """Counts of distinct runs. Under a precision, `missing` is the most that may yet be needed."""

    done: int
    missing: int
    failed: int
    failures: list[Failure]


def campaign_status(folder: str | Path) -> Status:
    """Count a campaign's runs. It works while the campaign is running."""
    return status_of(open_ledger(folder))


def status_of(ledger: Ledger) -> Status:
    done, undone = len({run.key for _, run in ledger.held()}), ledger.missing()
    failures = [failure for run in undone if (failure := ledger.folder.failure(run))]
    return Status(done, len(undone) - len(failures), len(failures), failures)
