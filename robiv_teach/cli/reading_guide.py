"""Tell a newcomer which column of ``robiv fit`` to read, and why."""

from collections.abc import Mapping

from robiv_teach.diagnostics.difference import Difference
from robiv_teach.results import Fit

_COLUMNS = {
    "tsls": "TSLS is the usual regression. A hidden shock that favours exposed units biases it.",
    "robust": (
        "Robust is the paper's remedy, and the only one with a theorem. Set it beside TSLS (same "
        "periods), which has the same cells."
    ),
    "crossfit": "Cross-fitted is ours: the paper's weights, used on all periods.",
    "factor": (
        "Factor is ours too, and leaves the least bias in our simulations with several hidden "
        "shocks. Both are unsafe if past outcomes move a unit's exposure."
    ),
}
_SHIFT_SHARE = {
    "robust": (
        "Robust is the paper's remedy, which we have extended to this kind of instrument without "
        "a theorem. Set it beside TSLS (same periods), which has the same cells."
    )
}


def guide(fits: Mapping[str, Fit], differences: Mapping[str, Difference]) -> list[str]:
    """One sentence of advice for these results, and then what each column is."""
    columns = _COLUMNS | (_SHIFT_SHARE if fits["tsls"].panel.shift_share else {})
    described = [text for key, text in columns.items() if key in fits]
    return [_advice(fits, differences), *described]


def _advice(fits: Mapping[str, Fit], differences: Mapping[str, Difference]) -> str:
    learned = [key for key in ("factor", "crossfit", "robust") if key in fits]
    if not learned:
        return "Only TSLS could be run, so nothing here allows for a hidden confounder."
    strong = [key for key in learned if fits[key].strength >= fits[key].weak_below]
    if not strong:
        return (
            "No column with learned weights has a strong first stage. Read the Anderson-Rubin "
            "sets and the warnings, and not the estimates."
        )
    advice = f"Start with the column {fits[strong[0]].name}, and its Anderson-Rubin set. "
    if strong[0] != learned[0]:
        advice += (
            f"{fits[learned[0]].name} guards against more, but here it leaves a weak first stage. "
            "Report both: the precision comes from variation that a confounder could share. "
        )
    p_value = differences[strong[0]].p_value
    if p_value < 0.05:
        return advice + (
            "The estimate differs clearly from TSLS, so either a confounder biases TSLS or "
            "effects differ across units."
        )
    return advice + "Its gap from TSLS could be chance, which does not show that TSLS is right."
