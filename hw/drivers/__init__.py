"""The drivers, by the names that bench files use. Analysers' families are in `dialects`."""

from typing import Any

from .base import SwitchDriver
from .ets_lindgren import EtsLindgren
from .innco import Innco, Maturo
from .mini_circuits import MiniCircuits
from .motor import Motor
from .templates import TemplateMotor, TemplateSwitch

MOTORS: dict[str, type[Motor[Any]]] = {
    "innco": Innco,
    "maturo": Maturo,
    "ets-lindgren": EtsLindgren,
    "template": TemplateMotor,
}
SWITCHES: dict[str, type[SwitchDriver[Any]]] = {
    "mini-circuits": MiniCircuits,
    "template": TemplateSwitch,
}
