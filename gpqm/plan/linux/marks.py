"""Tell the operator how to put each traffic class into its access category on Linux."""

import csv
import io

from gpqm.errors import warn
from gpqm.names import cell_text
from gpqm.plan.plan import Plan
from ns3_scenarios.defaults import MAX_AMPDU_BYTES
from ns3_scenarios.edca import SHORT_NAMES

# Linux picks the category from a packet's DSCP. These class selectors mean the same to all kernels.
_DSCPS = (48, 40, 0, 8)


def marks_csv(plan: Plan) -> str:
    """Return a table of the DSCP with which each class's packets must be marked at each FAP."""
    mix = plan.network.flows.mix
    assert mix
    used = {*mix.categories.ravel().tolist()}
    if any(edca[each].max_ampdu_bytes != MAX_AMPDU_BYTES for edca in mix.edca for each in used):
        warn(
            plan.scenario,
            "Linux has one A-MPDU limit for all access categories, so theirs are not set",
        )
    with io.StringIO() as file:
        out = csv.writer(file, lineterminator="\n")
        out.writerow(("class", "fap_id", "access_category", "dscp"))
        for each, flows, categories in zip(mix.classes, mix.flows, mix.categories, strict=True):
            for fap_id, is_sent, category in zip(
                plan.fap_ids, flows.any(axis=0), categories, strict=True
            ):
                if is_sent:
                    out.writerow(
                        (
                            cell_text(each.name),
                            fap_id,
                            f"AC_{SHORT_NAMES[category]}",
                            _DSCPS[category],
                        )
                    )
        return file.getvalue()
