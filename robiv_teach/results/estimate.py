"""What every estimate has, whether or not it uses an instrument."""

from robiv_teach.data.panel import Panel


class Estimate:
    """An effect and its standard error, which tables can set beside others."""

    name: str
    tau: float
    se_kind: str
    panel: Panel
