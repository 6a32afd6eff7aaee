"""Dates and times as users write them."""

from __future__ import annotations

from datetime import datetime, timezone
from typing import Any

from formation_ros.core.errors import SettingError
from formation_ros.core.text import printable


def to_utc(given: Any) -> datetime:
    try:
        epoch = datetime.fromisoformat(str(given).upper().replace("Z", "+00:00"))
        return (
            epoch.astimezone(timezone.utc) if epoch.tzinfo else epoch.replace(tzinfo=timezone.utc)
        )
    except (ValueError, OverflowError):
        message = f"{printable(given)} is not a time. Write it as 2026-01-31T12:00:00Z"
        raise SettingError(message) from None
