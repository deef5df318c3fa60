"""The SNR that each MCS needs, and the rate that it gives."""

import functools
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gpqm.arrays import Floats
from gpqm.formats import refuse_newer
from gpqm.models.error_rate import least_snr
from gpqm.models.fitted import FITTED
from gpqm.models.link import LinkModel
from gpqm.models.mcs import rates_mbps
from gpqm.scenario.keys.checked import Section, read_toml
from gpqm.scenario.keys.settings import Profile, RadioSettings, Width
from ns3_scenarios import defaults
from ns3_scenarios.standards import MOST_MCS, STANDARD, STANDARDS, StandardName, mcs_count

PAPER_WIDTH_MHZ: Width = 160
_SHIPPED = Path(__file__).with_name("tables")
_REFERENCE_MCS = 7
_PAPER_SNR_DB = {2: 15.0, 5: 27.0, 7: 35.0}
# IdealWifiManager's thresholds at 160 MHz against -85 dBm of noise; `gpqm calibrate` checks them.
_PROFILE_SNR_DB = {
    "paper": (9.5, 12.6, 15.5, 19.1, 22.3, 27.0, 28.3, 29.5, 34.2, 35.4),
    "ns3": (1.5, 4.5, 7.0, 10.4, 13.5, 17.9, 19.1, 20.8, 24.5, 25.9),
}


class McsTable(Section):
    """The table of one stream. The lists have a row for each MCS, in rising order."""

    format_version: Literal[1] = 1
    profile: Profile
    standard: StandardName = STANDARD
    channel_width_mhz: Width
    mcs: list[Annotated[int, Field(ge=0, lt=MOST_MCS)]] = Field(min_length=2)
    snr_db: list[Annotated[float, Field(ge=-50, le=100)]]
    efficiency: list[Annotated[float, Field(gt=0, le=1)]]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not len(self.mcs) == len(self.snr_db) == len(self.efficiency):
            raise ValueError("mcs, snr_db and efficiency must be equally long")
        if any(b <= a for rows in (self.mcs, self.snr_db) for a, b in pairwise(rows)):
            raise ValueError("mcs and snr_db must rise")
        phy = STANDARDS[self.standard]
        if self.mcs[-1] >= phy.mcs_count or self.channel_width_mhz not in phy.subcarriers:
            raise ValueError(f"{self.standard} has no such mcs or channel_width_mhz")
        return self

    @property
    def rate_mbps(self) -> Floats:
        return rates_mbps(self.standard, self.channel_width_mhz)[self.mcs]

    def shares_mbps(self, faps: float) -> Floats:
        """Each MCS's fair share: efficiency x rate / n."""
        return np.multiply(self.efficiency, self.rate_mbps) / faps

    def reference_share_mbps(self, faps: int) -> float:
        """The paper's L: the fair share at MCS 7."""
        return float(np.interp(_REFERENCE_MCS, self.mcs, self.shares_mbps(faps)))


def paper_table(profile: Profile, efficiency: float) -> McsTable:
    """The paper's Table 2."""
    return _table(profile, PAPER_WIDTH_MHZ, _PAPER_SNR_DB, efficiency)


def profile_table(profile: Profile, efficiency: float, width_mhz: int) -> McsTable:
    """Return every MCS of 802.11ac, as ns-3 picks them. A narrower channel lets in less noise."""
    snr_db = np.array(_PROFILE_SNR_DB[profile]) + 10 * np.log10(width_mhz / 160)
    rows = mcs_count(STANDARD, width_mhz)
    return _table(profile, width_mhz, dict(enumerate(snr_db[:rows].tolist())), efficiency)


def shipped_table(radio: RadioSettings) -> McsTable | None:
    """Return what `gpqm calibrate` measures, or None for the paper's radio with its own table."""
    if (radio.standard, radio.channel_width_mhz) == (STANDARD, PAPER_WIDTH_MHZ):
        return None
    amendment = radio.standard.removeprefix("802.11")
    return _read_shipped(f"{radio.profile}-{amendment}-{radio.channel_width_mhz}.toml")


@functools.cache
def _read_shipped(name: str) -> McsTable:
    return read_table(_SHIPPED / name)


def at_width(
    radio: RadioSettings, calibration: McsTable | None, width_mhz: int
) -> tuple[RadioSettings, McsTable | None]:
    """The radio and its table on a channel that may be narrower than the scenario's."""
    if width_mhz == radio.channel_width_mhz:
        return radio, calibration
    narrower = radio.model_copy(update={"channel_width_mhz": width_mhz})
    return narrower, shipped_table(narrower)


def read_table(path: Path) -> McsTable:
    document = read_toml(path)
    refuse_newer(path, "calibration table", document.content)
    return document.check(McsTable)


def _table(
    profile: Profile, width_mhz: int, snr_db: dict[int, float], efficiency: float
) -> McsTable:
    return McsTable(
        profile=profile,
        channel_width_mhz=width_mhz,
        mcs=list(snr_db),
        snr_db=list(snr_db.values()),
        efficiency=[efficiency] * len(snr_db),
    )


def link_model(
    settings: RadioSettings, calibration: McsTable | None, packet_bytes: int
) -> LinkModel:
    table = calibration or profile_table(
        settings.profile, settings.efficiency, settings.channel_width_mhz
    )
    most_bytes = settings.max_ampdu_bytes
    return LinkModel(
        thresholds_db=tuple(table.snr_db + _receiver_shifts_db(settings, table.mcs)),
        rates_mbps=tuple(table.rate_mbps),
        k_db=settings.k_factor_db,
        packet_bytes=packet_bytes,
        slack_db=FITTED["slack_db"],
        most_ampdu_bytes=defaults.MAX_AMPDU_BYTES if most_bytes is None else most_bytes,
        holds_its_rate=settings.rate_control != "ideal",
    )


def _receiver_shifts_db(settings: RadioSettings, rows: list[int]) -> Floats:
    """How far the receiver's own keys move each MCS's threshold from the profile's."""

    def thresholds_db(receiver: dict[str, Any]) -> Floats:
        model, bit_error_rate = receiver["error_model"], receiver["ber_threshold"]
        snr = [least_snr(model, mcs, bit_error_rate) for mcs in rows]
        return np.asarray(10 * np.log10(snr) + receiver["noise_figure_db"])

    usual = defaults.PROFILES[settings.profile] | {"ber_threshold": defaults.BER_THRESHOLD}
    own = settings.model_dump(include=set(usual), exclude_none=True)
    return thresholds_db(usual | own) - thresholds_db(usual) if own else np.zeros(len(rows))
