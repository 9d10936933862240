"""Describe the library's interface and results, so that a release can be compared with later code.

``python -m tests.released.snapshot``, run with a release installed, prints its record. The record
of c40b103 has no `later_results`, for that release lacks what they use.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import tempfile
import warnings
from itertools import product
from pathlib import Path

import numpy as np

import robiv_teach as rt
from robiv_teach.cli import main
from tests.support import OPTIONS, long_frame, panel_from, with_gaps

MODULES = [
    *(f"core.{x}" for x in ("algorithm", "arma", "convex", "inference", "projections", "weights")),
    *("core.arma_fit", "coursework.checks", "data.datasets", "display.plots", "tables"),
    *("simulation.designs", "simulation.oracle", "results.fit", "results.sets", "errors"),
]
COMMANDS = ("fit", "data", "replicate", "simulate", "assign", "grade")


def parameters(function):
    return [
        [x.name, x.kind.name, None if x.default is x.empty else repr(x.default)]
        for x in inspect.signature(function).parameters.values()
    ]


def describe(value):
    """A function's parameters, or a class's public members with theirs."""
    if not inspect.isclass(value):
        return parameters(value) if inspect.isfunction(value) else None
    members = {x: getattr(value, x) for x in dir(value) if not x.startswith("_")}
    if dataclasses.is_dataclass(value):
        members |= {x.name: None for x in dataclasses.fields(value) if x.name[0] != "_"}
    inherited = {*dir(Exception), *dir(tuple)}
    return {
        name: parameters(x) if inspect.isfunction(x) or inspect.ismethod(x) else None
        for name, x in members.items()
        if name not in inherited
    }


def names():
    found = {}
    for module in (rt, rt.replication):
        for name in module.__all__:
            value = getattr(module, name)
            for home in (module.__name__, getattr(value, "__module__", module.__name__)):
                if home.startswith("robiv_teach"):
                    found[f"{home}:{name}"] = describe(value)
    for module in (importlib.import_module(f"robiv_teach.{x}") for x in MODULES):
        for name, value in vars(module).items():
            is_own = name.isupper() or getattr(value, "__module__", None) == module.__name__
            if is_own and not name.startswith("_") and name != "TYPE_CHECKING":
                found[f"{module.__name__}:{name}"] = describe(value)
    return found


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(list(arguments))
    return out.getvalue()


def flags():
    return {x: sorted(set(re.findall(r"--[a-z][a-z0-9-]+", printed(x, "-h")))) for x in COMMANDS}


def fit_json():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "panel.csv")
        long_frame().to_csv(path, index=False)
        roles = "--unit unit --time time --outcome y --treatment w --instrument z"
        return json.loads(
            printed("fit", str(path), *roles.split(), "--exposure", "exposure", "--json")
        )


def estimates():
    """With controls, the release's first stage and errors were wrong, so only tau is held."""
    found = {}
    for name, options in OPTIONS.items():
        for exposure in ("exposure", None):
            panel = panel_from(long_frame(), **options, exposure=exposure)
            fits = {
                "tsls": rt.tsls(panel),
                "late tsls": rt.tsls(panel, 7, exposure="learning"),
                "robust": rt.robust_iv(panel),
                "printed": rt.robust_iv(panel, 9, "printed"),
                "nonnegative": rt.robust_iv(panel, nonnegative=True),
            }
            for label, fit in fits.items():
                errors = [fit.standard_errors[x] for x in ("design", "plugin", "time", "unit")]
                rest = [fit.pi, fit.delta, fit.first_stage_f, *errors]
                values = [fit.tau, fit.effective_units, *([] if "controls" in options else rest)]
                found[f"{name}, {exposure}, {label}"] = values
    columns = ["tau", "pi", "se", "ar_low", "first_stage_f", "pi_target", "imbalance"]
    # The stand-in's likelihood is so flat that its fitted ARMA model depends on the processor.
    shock = {"ar": (), "ma": (1.14, 0.52), "innovation_sd": 0.0026}
    for design in (
        rt.designs.structural_break(20, 24),
        rt.designs.paper(4, rt.datasets.stand_in()).replace(**shock),
    ):
        found[design.name] = rt.monte_carlo(design, 3).draws[columns].to_numpy().ravel().tolist()
    return found


def numbers_of(fit):
    """Everything that a fit reports, by name."""
    numbers = ("tau", "pi", "delta", "strength", "weak_below", "first_stage_f", "effective_units")
    found = {name: getattr(fit, name) for name in numbers} | fit.standard_errors
    found["anderson_rubin"] = [end for piece in fit.anderson_rubin().intervals for end in piece]
    found["breakdown_rho"] = fit.breakdown_rho()
    found["sample"] = list(fit.sample[:6])
    tables = {"units": fit.unit_coefficients, "series": fit.series, "weights": fit.period_weights}
    return found | {name: float((x**2).sum().sum()) for name, x in tables.items()}


def later_results():
    """What 9daae31 added or corrected: cross-fitting, gaps, controls, strength and the checks."""
    found = {}
    for name, options in OPTIONS.items():
        for gaps, exposure in product((False, True), ("exposure", None)):
            frame = with_gaps(long_frame()) if gaps else long_frame()
            panel = panel_from(frame, **options, exposure=exposure, unbalanced=gaps)
            # A fixed order leaves the search for the ARMA model no close call to make.
            fits = {
                "tsls": rt.tsls(panel, order=(1, 0)),
                "robust": rt.robust_iv(panel, 9, order=(1, 0)),
                "nonnegative": rt.robust_iv(panel, 9, nonnegative=True, order=(1, 0)),
                "crossfit": rt.crossfit_iv(panel, 3, order=(1, 0)),
            }
            if name in ("plain", "weighted"):
                own = np.arange(24) - 11.5
                fits["own"] = rt.weighted_iv(panel, own, 4, order=(1, 0))
            for label, fit in fits.items():
                case = f"{name}, {'gaps' if gaps else 'balanced'}, {exposure}, {label}"
                found[case] = numbers_of(fit)
    design = rt.designs.finite_population(20, 24)
    draws = rt.monte_carlo(design, 3, estimators=["crossfit", "nonnegative"]).draws
    found["monte_carlo"] = {name: list(values) for name, values in draws.items()}
    for estimator in (rt.robust_iv, rt.crossfit_iv):
        table = rt.check(estimator(design.draw())).table.fillna(0)
        found[f"check of {estimator.__name__}"] = {
            name: row[["verdict", "statistic", "low", "high"]].tolist()
            for name, row in table.iterrows()
        }
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record = {"names": names(), "flags": flags(), "json": fit_json(), "estimates": estimates()}
    record["later_results"] = later_results()
    parts = (
        f'"{part}": {{\n' + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in rows.items()) + "\n}"
        for part, rows in record.items()
    )
    print("{" + ",\n".join(parts) + "}")
