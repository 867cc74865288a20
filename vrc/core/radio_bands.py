"""The usual radio bands by name. Where regions differ, the widest common allocation is given."""

import re

RADIO_BANDS: dict[str, tuple[float, ...]] = {
    "wifi-2.4": (2400, 2483.5),
    "wifi-5": (5150, 5850),
    "wifi-6e": (5925, 7125),
    "bluetooth": (2400, 2483.5),
    "ism-433": (433.05, 434.79),
    "srd-868": (863, 870),
    "ism-915": (902, 928),
    "dect": (1880, 1900),
    "gps-l1": (1563.42, 1587.42),
    "gps-l2": (1215.6, 1239.6),
    "gps-l5": (1164.45, 1188.45),
    "uwb-5": (6240, 6739.2),
    "uwb-9": (7737.6, 8236.8),
    "gsm-850": (824, 849, 869, 894),
    "gsm-900": (880, 915, 925, 960),
    "gsm-1800": (1710, 1785, 1805, 1880),
    "gsm-1900": (1850, 1910, 1930, 1990),
    "lte-1": (1920, 1980, 2110, 2170),
    "lte-2": (1850, 1910, 1930, 1990),
    "lte-3": (1710, 1785, 1805, 1880),
    "lte-4": (1710, 1755, 2110, 2155),
    "lte-5": (824, 849, 869, 894),
    "lte-7": (2500, 2570, 2620, 2690),
    "lte-8": (880, 915, 925, 960),
    "lte-12": (699, 716, 729, 746),
    "lte-13": (777, 787, 746, 756),
    "lte-20": (832, 862, 791, 821),
    "lte-25": (1850, 1915, 1930, 1995),
    "lte-28": (703, 748, 758, 803),
    "lte-38": (2570, 2620),
    "lte-40": (2300, 2400),
    "lte-41": (2496, 2690),
    "lte-66": (1710, 1780, 2110, 2200),
    "lte-71": (663, 698, 617, 652),
    "n77": (3300, 4200),
    "n78": (3300, 3800),
    "n79": (4400, 5000),
}
"""The edges in MHz. Four edges are an uplink and a downlink."""


def find_radio_band(name: str) -> tuple[float, ...] | None:
    """The edges in MHz for a name, also if it is written as "WiFi 2.4GHz", "LTE B3" or "B3"."""
    return next((e for known, e in RADIO_BANDS.items() if _plain(known) == _plain(name)), None)


def _plain(name: str) -> str:
    return re.sub(r"^(lte)?(band|b)(?=\d)", "lte", re.sub(r"[-_ ]|[gm]hz$", "", name.lower()))
