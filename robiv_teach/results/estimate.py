"""What every estimate has, whether or not it uses an instrument.

That includes the attributes that the package maketables looks for, so it need not be imported.
"""

import math
import re
import sys
from abc import ABC, abstractmethod
from typing import Any

import pandas as pd

from robiv_teach.core.inference import critical_value
from robiv_teach.data.panel import Panel
from robiv_teach.results import specification
from robiv_teach.tables import Table

# maketables writes labels into LaTeX as they are, and into Word too, so no escape suits both.
_IN_WORDS = str.maketrans(
    {"_": " ", "&": " and ", "%": " pct ", "$": " dollars ", "#": " no. ", "^": "**"}
    | {"~": " not ", "|": " or ", "<": " below ", ">": " above ", "\\": "/", "{": "(", "}": ")"}
)
_STATISTIC_LABELS = {"N": "Observations", "se_type": "Standard error", "fstat_1st": "First-stage F"}


class Estimate(ABC):
    """An effect and its standard error, which `compare` and maketables can set beside others."""

    name: str
    tau: float
    se_kind: str
    panel: Panel

    @property
    @abstractmethod
    def standard_errors(self) -> dict[str, float]:
        """Every kind of standard error."""

    @property
    def se(self) -> float:
        """The standard error of `tau`."""
        return self.standard_errors[self.se_kind]

    def conf_int(self, level: float = 0.95) -> tuple[float, float]:
        """Return the ends of the Wald interval. For an IV, it relies on a strong first stage."""
        margin = critical_value(level) * self.se
        return self.tau - margin, self.tau + margin

    @abstractmethod
    def summary(self, level: float = 0.95) -> Table:
        """Return a table that shows itself as text, HTML or LaTeX."""

    def to_latex(self) -> str:
        """Return the summary as LaTeX."""
        return self.summary().to_latex()

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def _tidy(self, level: float, *others: str) -> pd.DataFrame:
        low, high = self.conf_int(level)
        row = {"tau": self.tau, "se": self.se, "conf_low": low, "conf_high": high}
        row |= {name: getattr(self, name) for name in others}
        return pd.DataFrame(row, index=pd.Index([self.name], name="estimator"))

    @abstractmethod
    def _statistics(self) -> dict[str, Any]:
        """The rows that this kind of estimate adds at the foot of a maketables table."""

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        t = self.tau / self.se if self.se else math.nan
        row = {"b": self.tau, "se": self.se, "t": t, "p": math.erfc(abs(t) / math.sqrt(2))}
        for percent in (90, 95):
            row[f"ci{percent}l"], row[f"ci{percent}u"] = self.conf_int(percent / 100)
        return pd.DataFrame(row, pd.Index([self.panel.names.treatment], name="Coefficient"))

    @property
    def __maketables_depvar__(self) -> str:
        return self.panel.names.outcome

    @property
    def __maketables_fixef_string__(self) -> str:
        return "+".join(map(_as_term, specification.effects(self.panel)))

    @property
    def __maketables_var_labels__(self) -> dict[str, str]:
        """Labels for names that LaTeX would choke on. The user's own labels come first."""
        names = self.panel.names
        shown = [names.outcome, names.treatment, *map(_as_term, specification.effects(self.panel))]
        maketables = sys.modules.get("maketables")
        theirs = maketables.MTable.DEFAULT_LABELS if maketables else {}
        return {x: _in_words(x) for x in shown if x not in theirs and x != _in_words(x)}

    @property
    def __maketables_default_stat_keys__(self) -> list[str]:
        return list(self._foot())

    @property
    def __maketables_stat_labels__(self) -> dict[str, str]:
        return dict(_STATISTIC_LABELS)

    def __maketables_stat__(self, key: str) -> Any:
        return self._foot().get(key)

    def _foot(self) -> dict[str, Any]:
        # The keys are their own labels, for maketables asks only the first column for labels.
        return {
            "Controls": _in_words(", ".join(specification.controls(self.panel))) or "none",
            "Unit weights": _in_words("".join(specification.unit_weights(self.panel))) or "none",
            "Estimator": self.name,
            "se_type": self.se_kind,
            **self._statistics(),
        }


def _as_term(effect: str) -> str:
    """A plus sign would split an effect in two."""
    return re.sub(r"\s*\+\s*", " plus ", effect)


def _in_words(name: str) -> str:
    name = name.replace(">=", " at least ").replace("<=", " at most ")
    return " ".join(name.translate(_IN_WORDS).split())
