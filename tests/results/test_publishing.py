"""Tables for a paper: `compare`, its LaTeX, and maketables."""

import re
import string
from dataclasses import replace
from statistics import NormalDist

import pytest

import robiv_teach as rt
from robiv_teach.data.panel import Names
from robiv_teach.tables import Table
from tests.programs import run
from tests.results.fits import ORDER, example, fitted
from tests.support import ROOT, long_frame, panel_from

AWKWARD = Names("state_id", "year_q", "log(R&D_spending) + 5%", "lag(mean_une, 4)", "z")


def six_columns():
    everything = example("everything", gaps=True).replace(names=AWKWARD)
    plain = example().replace(names=AWKWARD)
    return [
        rt.ols(plain),
        rt.tsls(plain, **ORDER),
        rt.tsls(example("controls").replace(names=AWKWARD), se="twoway", **ORDER),
        *(x(everything, **ORDER) for x in (rt.robust_iv, rt.crossfit_iv, rt.factor_iv)),
    ]


def test_compare_says_what_each_column_has():
    fits = [fitted("tsls", name) for name in ("plain", "controls", "everything")]
    assert rt.compare(*fits).rows[-4:] == (
        ("Effects: unit, time", "yes", "yes", "yes"),
        ("Effects: size by time, zone by time, oil by unit", "no", "no", "yes"),
        ("Controls: rain, wind", "no", "yes", "yes"),
        ("Unit weights: population", "no", "no", "yes"),
    )
    assert fits[0].summary().rows[-2:] == (("Controls", "no"), ("Unit weights", "no"))


def test_different_weights_get_a_row_each_and_a_condition_keeps_its_name():
    frame = long_frame().eval("area = 1 / population")
    panels = [panel_from(frame, unit_weights=x, controls="rain>=0") for x in ("population", "area")]
    assert rt.compare(rt.ols(panels[0].drop_units(3)), rt.ols(panels[1])).rows[-3:] == (
        ("Controls: rain>=0", "yes", "yes"),
        ("Unit weights: population", "yes", "no"),
        ("Unit weights: area", "no", "yes"),
    )


def overflows(tables, folder, options="12pt,a4paper", packages="geometry"):
    """Compile some tables with one-inch margins, and return TeX's complaints about their size."""
    source = folder / "paper.tex"
    preamble = rf"\documentclass[{options}]{{article}}\usepackage{{{packages}}}"
    body = "\n\\clearpage\n".join(tables)
    source.write_text(
        rf"{preamble}\geometry{{margin=1in}}\begin{{document}}{body}\end{{document}}", "utf-8"
    )
    log = run("pdflatex", "-halt-on-error", f"-output-directory={folder}", source)
    return re.findall(r"Overfull .*|Float too large.*", log)


def long_cells(count):
    rows = (
        ("95% Anderson-Rubin set", *["(-inf, -1.23e+04] and [-2.50e-05, inf)"] * count),
        ("Estimation periods", *["1990-01-01 to 2020-12-01"] * count),
        ("Controls: " + "lag(diff(log(GDP_WORLD_MEAN)),4)" * 3, *["yes"] * count),
    )
    header = ("", *["MANUFACTURING_WAGE_WOMEN (same periods)"] * count)
    return Table("Effect of " + "W_m" * 60, header, rows, ("Note: " + "M_w" * 70,))


@pytest.mark.slow
@pytest.mark.parametrize("options", ["10pt,letterpaper", "12pt,a4paper", "12pt,letterpaper"])
def test_latex_fits_between_one_inch_margins(options, tmp_path):
    fits = six_columns()
    tables = [rt.compare(*fits[-count:]) for count in range(1, 7)]
    tables += [long_cells(count) for count in (1, 2, 4, 6, 10)]
    tables += [
        replace(tables[j], notes=("A long warning. " * 15,) * n) for j in (0, 5) for n in (8, 40)
    ]
    tables += [Table("Near the limit", ("", "a"), ((x * 35, "0" * 32),)) for x in "0nNW"]
    tables += [Table("Wide", ("", "a", "b"), ((x * 150,) * 3,)) for x in string.printable[:94]]
    assert overflows([table.to_latex() for table in tables], tmp_path, options) == []
    printed = run("pdftotext", tmp_path / "paper.pdf", "-")
    assert all(f"{fit.tau:#.4g}" in printed for fit in fits)


@pytest.mark.slow
def test_a_table_that_is_too_wide_would_be_noticed(tmp_path):
    assert overflows([rf"\begin{{tabular}}{{l}}{'0' * 80}\end{{tabular}}"], tmp_path)


@pytest.mark.slow
def test_maketables_shows_each_columns_specification_in_latex_and_word(tmp_path):
    import docx
    import maketables

    fits = six_columns()
    table = maketables.ETable(fits)
    table.save("docx", str(tmp_path / "table.docx"), show=False)
    (in_word,) = docx.Document(tmp_path / "table.docx").tables
    rows = {row.cells[0].text: [x.text for x in row.cells[1:]] for row in in_word.rows}
    for fit, cell in zip(fits, rows["lag(mean une, 4)"], strict=True):
        assert re.findall(r"-?[\d.]+", cell) == [f"{fit.tau:.3f}", f"{fit.se:.3f}"]
    assert rows["Estimator"] == [fit.name for fit in fits]
    assert rows["state id"] == ["x"] * 6
    assert rows["zone by year q"] == ["-"] * 3 + ["x"] * 3
    assert rows["Controls"] == ["none"] * 2 + ["rain, wind"] * 4
    assert rows["Unit weights"] == ["none"] * 3 + ["population"] * 3
    assert rows["Observations"] == [str(len(fit.to_frame())) for fit in fits]
    packages = "geometry,booktabs,makecell,tabularx,threeparttable"
    assert overflows([table.make("tex")], tmp_path, "10pt,a4paper", packages) == []


@pytest.mark.slow
def test_maketables_keeps_the_users_labels_and_takes_a_fit_beside_pyfixest(monkeypatch):
    import maketables
    import pyfixest as pf

    monkeypatch.setattr(maketables.MTable, "DEFAULT_LABELS", {"state_id": "State"})
    fit = rt.tsls(example().replace(names=Names("state_id")), **ORDER)
    theirs = pf.feols("y ~ 1 | state_id + time | w ~ instrument", fit.to_frame())
    rows = maketables.ETable([theirs, fit], coef_fmt="b:.5f").df.droplevel(0)
    assert rows.loc["w"].tolist() == [f"{fit.tau:.5f}"] * 2
    assert rows.loc["State"].iloc[1] == "x"


def test_the_p_value_for_maketables_is_that_of_the_wald_interval():
    fit = rt.ols(example().replace(y=example("controls").controls[..., 1]))
    (row,) = fit.__maketables_coef_table__.to_dict("records")
    assert row["p"] == pytest.approx(2 * NormalDist().cdf(-abs(fit.tau / fit.se)))
    assert min(map(abs, fit.conf_int(1 - row["p"]))) == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
def test_the_reference_pages_examples_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "book" / "reference" / "exporting.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert "Output growth" in names["latex"]
