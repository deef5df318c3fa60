"""Pack a campaign folder's plans and runs into one archive, small enough to keep in results/.

Run `python -m scripts.publish FOLDER`. Runs that the campaign no longer names are dropped, and
the frame engine's, which are quick to do again, are summed over the FAPs. ns-3's lose nothing.
"""

import io
import shutil
import sys
import zipfile
from pathlib import Path

from bonnmotion.writing import write_files
from gpqm.campaign.run.database import open_ledger
from gpqm.campaign.run.ledger import distinct
from gpqm.campaign.store.folder import ARCHIVE
from gpqm.campaign.store.lock import locked
from gpqm.engines.job import RESULT_FILE
from gpqm.engines.result_file import aggregated, packed
from gpqm.files import compact_json


def publish(path: Path) -> None:
    ledger, files = open_ledger(path), {}
    folder = ledger.folder
    with locked(folder.path, wait_s=0):
        for cell in (cell for each in folder.manifest.comparisons for cell in each.cells):
            with folder.plan_file(cell) as plan:
                files[f"plans/{plan.name}"] = plan.read_bytes()
        for run in distinct(run for _, run in ledger.held()):
            if found := folder.find(run):
                key, result = found
                content = packed(aggregated(result) if run.mode == "frame" else result.raw)
                files[f"data/{key}/{RESULT_FILE}"] = compact_json(content)
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            for name in sorted(files):
                archive.writestr(zipfile.ZipInfo(name), files[name], zipfile.ZIP_DEFLATED, 9)
        write_files({folder.path / ARCHIVE: buffer.getvalue()})
        for name in ("data", "planned", "plans"):
            shutil.rmtree(folder.path / name, ignore_errors=True)


if __name__ == "__main__":
    publish(Path(sys.argv[1]))
