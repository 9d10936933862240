"""Build JupyterLite, which runs the notebooks in the reader's browser, into the site."""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from book._tools import BuildError, notebooks, wheels

FOLDER = "lite"
PYODIDE = "https://cdn.jsdelivr.net/pyodide/v314.0.3/full/"
# Loaded while Python starts, so that no notebook needs a cell to install them.
FROM_PYODIDE = """ipython jedi joblib matplotlib micropip numpy packaging pandas pillow platformdirs
requests scipy tqdm typing-extensions xarray""".split()  # noqa: SIM905
FROM_SITE = ("comm", "ipywidgets", "pooch", "rdata")
EXTENSIONS = ("@jupyterlite/pyodide-kernel-extension", "@jupyter-widgets/jupyterlab-manager")
# Python runs in a worker, whose script is in extensions/@jupyterlite/NAME/static.
WHEELS_FROM_WORKER = "../../../../wheels/"


def address(name: str) -> str:
    """The address that opens a notebook, from the top of the site."""
    # In a shared workspace, every notebook of an earlier visit would start its own Python too.
    return f"{FOLDER}/lab/index.html?workspace={name}&path={name}.ipynb"


def build(site: Path, chapters: Sequence[Path]) -> None:
    """Add JupyterLite to a built site, with these chapters and the problem sets."""
    target = site.resolve() / FOLDER
    with tempfile.TemporaryDirectory() as temporary:
        source = Path(temporary)
        notebooks.write(source / "files", chapters, in_browser=True)
        packed = [wheels.repack(name, source / "wheels") for name in FROM_SITE]
        packed.append(wheels.library(source / "wheels"))
        for name, settings in _settings([wheel.name for wheel in packed]).items():
            (source / name).write_text(json.dumps(settings), encoding="utf-8")
        command = [sys.executable, "-m", "jupyterlite_core", "build", "--output-dir", str(target)]
        result = subprocess.run(command, cwd=source, capture_output=True, text=True)
        if result.returncode:
            raise BuildError(f"JupyterLite did not build.\n{result.stdout}{result.stderr}")
        shutil.copytree(source / "wheels", site / wheels.FOLDER, dirs_exist_ok=True)
    _add_scripts(target / "lab" / "index.html")


def _add_scripts(page: Path) -> None:
    here = Path(__file__).parent
    links, uploads = ((here / x).read_text("utf-8") for x in ("lite.html", "lite_uploads.js"))
    addition = f'{links}<script type="module">\n{uploads}</script>\n'
    page.write_text(page.read_text("utf-8").replace("</body>", addition + "</body>"), "utf-8")


def _settings(wheel_names: list[str]) -> dict[str, Any]:
    installed = Path(sys.prefix, "share", "jupyter", "labextensions")
    kernel = {
        "pyodideUrl": PYODIDE + "pyodide.mjs",
        "loadPyodideOptions": {
            "packages": [*FROM_PYODIDE, *(WHEELS_FROM_WORKER + name for name in wheel_names)],
            "env": {
                "HOME": "/home/pyodide",
                "PYTHONWARNINGS": "ignore:tqdm",  # It says that it cannot start a thread.
            },
        },
    }
    return {
        "jupyter_lite_config.json": {
            "LiteBuildConfig": {
                "apps": ["lab"],
                "no_sourcemaps": True,
                "no_unused_shared_packages": True,
                "ignore_sys_prefix": True,
                "federated_extensions": [str(installed / name) for name in EXTENSIONS],
            }
        },
        "jupyter-lite.json": {
            "jupyter-lite-schema-version": 0,
            "jupyter-config-data": {
                "appName": "Aggregate Instruments",
                "exposeAppInBrowser": True,  # For lite_uploads.js.
                "litePluginSettings": {f"{EXTENSIONS[0]}:kernel": kernel},
            },
        },
    }
