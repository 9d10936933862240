"""Name the effects, controls and weights of a panel's regression, for the rows of a table."""

from collections.abc import Sequence

from robiv_teach.data.panel import Panel


def effects(panel: Panel) -> list[str]:
    """The fixed effects. A covariate enters with a coefficient for each period, or each unit."""
    unit, time = panel.names.unit, panel.names.time
    return [
        unit,
        time,
        *(f"{name} by {time}" for name in _variables(panel.unit_covariate_names)),
        *(f"{name} by {unit}" for name in _variables(panel.time_covariate_names)),
    ]


def controls(panel: Panel) -> list[str]:
    """The controls that vary over units and periods."""
    return _variables(panel.control_names)


def unit_weights(panel: Panel) -> list[str]:
    """The unit weights, if there are any."""
    return [] if panel.unit_weights is None else [panel.unit_weights_name]


def _variables(columns: Sequence[str]) -> list[str]:
    """Count the dummies "zone=b" and "zone=c" as one variable, but keep "age>=65" whole."""
    found = []
    for column in columns:
        name, _, level = column.partition("=")
        is_dummy = level and not level.startswith("=") and not name.endswith(("<", ">", "!"))
        found.append(name if is_dummy else column)
    return list(dict.fromkeys(found))
