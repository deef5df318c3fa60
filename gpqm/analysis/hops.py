"""What each hop of a plan sent and dropped."""

from collections.abc import Sequence

from gpqm.engines.result import DROP_CAUSES, RunResult
from gpqm.plan.plan import Plan

HOP_HEADER = (
    "from",
    "to",
    "packets sent",
    "mean MCS",
    "dropped by the queue",
    "dropped by the MAC",
)


def hop_rows(plan: Plan, results: Sequence[RunResult]) -> list[tuple[str, ...]]:
    """Summed over these runs of the plan. A packet that is sent again counts again."""
    names, rows = plan.uav_names, list[tuple[str, ...]]()
    for runs in zip(*(result.hops for result in results), strict=True):
        total = {key: sum(hop[key] for hop in runs) for key in runs[0]}
        sent, by_queue = total["sent_mpdus"], total["dropped_queue"]
        by_mac = sum(total[cause] for cause in DROP_CAUSES) - by_queue
        if sent or by_queue or by_mac:
            ends = names[runs[0]["sender"]], names[runs[0]["receiver"]]
            mcs = f"{total['mcs_sum'] / sent:.1f}" if sent else "-"
            rows.append((*ends, f"{sent:,}", mcs, f"{by_queue:,}", f"{by_mac:,}"))
    return rows
