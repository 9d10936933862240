"""Notice when two labels are probably one thing spelt in two ways."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.errors import PanelError, first_few


def check_spellings(name: Any, units: pd.Categorical, t: np.ndarray, notes: list[str]) -> None:
    """Refuse units that are spelt alike, or note them if they share a period and so may differ."""
    if units.categories.dtype.kind in "iuf":
        return
    spelt_as = defaultdict(list)
    for code, label in enumerate(units.categories):
        spelt_as[_essence(label)].append(code)
    groups = [codes for codes in spelt_as.values() if len(codes) > 1]
    if not groups:
        return
    group_of = {code: k for k, codes in enumerate(groups) for code in codes}
    rows = pd.DataFrame({"group": pd.Series(units.codes).map(group_of), "t": t})[t >= 0].dropna()
    alike = first_few(" and ".join(map(repr, units.categories[codes])) for codes in groups)
    if not rows.duplicated().any():
        raise PanelError(
            f"Column {name!r} seems to spell {len(groups):,} unit(s) in more than one way: "
            f"{alike}. Spell each unit in one way or, if they do differ, rename them."
        )
    notes.append(f"Took {alike} in {name!r} as different units. If they are not, spell them alike.")


def others_like(text: str, labels: Iterable[str]) -> list[str]:
    """The labels that may be other spellings of this text."""
    essence = _essence(text)
    return [label for label in labels if _essence(label) == essence]


def _essence(label: Any) -> str:
    """A label without its letter case, accents, spaces, punctuation and needless zeros."""
    text = unicodedata.normalize("NFKD", str(label)).casefold()
    text = re.sub("[\u0300-\u036f]", "", text)
    if re.fullmatch(r"[-+]?\d[\d.]*e[-+]\d+|[-+]?\d+\.0*", text) and text.count(".") <= 1:
        text = f"{float(text):.0f}" if float(text).is_integer() else text
    elif re.fullmatch(r"\d{1,3}(,\d{3})+", text):
        text = text.replace(",", "")
    # Each run of digits stays apart, so that 1-11 is not 11-1, and a first minus is a sign.
    text = re.sub(r"^-(?=\d)", "minus", text)
    text = re.sub(r"0*(\d+)", r"<\1>", re.sub("[<>]", " ", text))
    return "".join(x for x in text if x in "<>" or unicodedata.category(x)[0] in "LMN") or text
