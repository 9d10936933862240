"""Values as the JSON of ``robiv fit`` holds them. JSON has no infinity or NaN, so they are null."""

import math
from typing import Any

from robiv_teach.results import Fit
from robiv_teach.results.response import Response


def finite(value: Any) -> Any:
    """The value, or None if it is a number that is not finite."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def intervals(estimate: Fit | Response) -> dict[str, Any]:
    """The Wald interval and the pieces of the Anderson-Rubin set."""
    return {
        "conf_int": [finite(end) for end in estimate.conf_int()],
        "anderson_rubin": [[finite(end) for end in x] for x in estimate.anderson_rubin().intervals],
    }
