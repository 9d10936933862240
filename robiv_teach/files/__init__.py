"""A file in, a table out, and from the table a panel."""

import sys

from robiv_teach import data
from robiv_teach.data.long_table import expressions, frames, grids, numerals, selection, syntax
from robiv_teach.files import delimited, formats, reading, workbooks

# Releases published these modules in other packages, and programs import them there.
_FORMER_HOMES = {
    data: (delimited, formats, frames, numerals, reading, workbooks),
    sys.modules[__name__]: (expressions, frames, grids, numerals, selection, syntax),
}
for _package, _modules in _FORMER_HOMES.items():
    for _module in _modules:
        _name = _module.__name__.rpartition(".")[2]
        sys.modules[f"{_package.__name__}.{_name}"] = _module
        setattr(_package, _name, _module)
