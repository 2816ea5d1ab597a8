"""Declares the settings of scheduled runs. No figure depends on them."""

import re
from datetime import UTC, datetime, time, timedelta

from pydantic import Field, SecretStr, field_validator

from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.values import Section

CLOSING_TIME = time(6, tzinfo=UTC)
FROM_ENVIRONMENT = "env:"


class OperationSettings(Section):
    """The section [operation] says when quarters are run, and who hears of a failure."""

    # Up to 59, the day is the same in leap years, so that a cron line can name it.
    close_after_days: int = Field(20, ge=1, le=59, strict=True)
    """Calendar days from a quarter's last day to its scheduled close."""
    until: Stage = Stage.CAPITAL
    """The last stage that the schedule and the sensor run."""
    quiet_seconds: int = Field(300, ge=1, strict=True)
    """How long a quarter's files must stay unchanged before the sensor runs it."""
    failure_webhook: SecretStr | None = None
    """A URL that is told of each failed run, or `env:NAME` for a variable that holds one."""

    @field_validator("failure_webhook")
    @classmethod
    def _is_url_or_variable(cls, given: SecretStr) -> SecretStr:
        if not re.fullmatch(rf"https?://[^\s/]\S*|{FROM_ENVIRONMENT}\w+", given.get_secret_value()):
            raise ValueError("Give a URL that starts with https:// or http://, or env:NAME")
        return given

    def due(self, quarter: Quarter) -> datetime:
        """Return the moment of a quarter's scheduled close, in UTC."""
        day = quarter.last_day + timedelta(days=self.close_after_days)
        return datetime.combine(day, CLOSING_TIME)
