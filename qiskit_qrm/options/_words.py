"""The words that options take."""

from typing import Literal, TypeAlias, get_args

Method: TypeAlias = Literal["optimized", "paper"]
Mode: TypeAlias = Literal["correct", "detect", "likeliest"]
Preserve: TypeAlias = Literal["channel", "state"]
ProtectionName: TypeAlias = Literal["none", "light", "detect", "correct"]
RotationMode: TypeAlias = bool | Literal["fault_tolerant"]

METHODS: tuple[Method, ...] = get_args(Method)
MODES: tuple[Mode, ...] = get_args(Mode)
PROMISES: tuple[Preserve, ...] = get_args(Preserve)
