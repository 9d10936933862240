"""However much a student's code shows, the course stores a bounded amount."""

import pytest
from nbformat import v4

from robiv_teach.coursework import autograde, outputs

FLOODS = [
    "'x' * 10**8",
    "print('x' * 10**7)",
    "raise ValueError('x' * 10**7)",
    "display({'text/html': 'x' * 10**7}, raw=True)",
    "display('small', metadata={'note': 'x' * 10**7})",
    "display('small', display_id=True).update('x' * 10**7)",
]


@pytest.mark.slow
def test_huge_results_are_cut_and_a_figure_is_kept():
    figure = "import matplotlib.pyplot as plt\nlines = plt.plot([1, 2])"
    notebook = v4.new_notebook(cells=[v4.new_code_cell(x) for x in [*FLOODS, figure]])
    assert autograde.run(notebook, 120, {}) == ["ValueError in an ungraded cell"]
    for cell in notebook.cells[:-1]:
        stored = str(cell.outputs)
        assert len(stored) < 50_000 and "to store]" in stored, cell.source
    assert "image/png" in notebook.cells[-1].outputs[0].data


def test_many_large_images_are_dropped_before_small_results_and_errors():
    images = [v4.new_output("display_data", {"image/png": "A" * 10**6}) for _ in range(30)]
    error = v4.new_output("error", ename="ValueError", evalue="No")
    notebook = v4.new_notebook(cells=[v4.new_code_cell(outputs=[*images, error])])
    outputs.fit_notebook(notebook)
    *images, error = notebook.cells[0].outputs
    assert sum("image/png" in x.data for x in images) == 9 and error.evalue == "No"
    assert len(v4.writes(notebook)) < outputs.LARGEST_NOTEBOOK
