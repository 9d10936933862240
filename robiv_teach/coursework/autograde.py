"""Have nbgrader run and score a notebook, in a kernel of its own."""

import logging
import os
import subprocess
import tempfile
from collections import defaultdict
from typing import Any

from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpecManager
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode, v4
from nbgrader.preprocessors import Execute, LimitOutput
from nbgrader.utils import determine_grade, is_locked

from robiv_teach.coursework import in_kernel, outputs
from robiv_teach.coursework.cells import is_student_code, is_test, is_written, label
from robiv_teach.coursework.notebooks import SEED_LINE
from robiv_teach.coursework.restoring import restore
from robiv_teach.errors import first_few

__all__ = ["is_test", "is_written", "label", "restore", "run"]

STARTUP_SECONDS = 300
MOST_KERNELS = 4  # For one notebook. Each crash costs one.
LONGEST_SOCKET_PATH = 100
QUIET = logging.Logger(__name__, logging.CRITICAL)  # The gradebook reports what went wrong.
# Notebooks run side by side, so each keeps to one core.
SETTINGS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONUTF8"), "1")


class _Client(AsyncKernelClient):
    """A client that raises, and does not wait for ever, when nothing takes its messages."""

    def start_channels(self, *channels: Any, **options: Any) -> None:
        self.context.sndtimeo = 30_000
        super().start_channels(*channels, **options)


class _Execute(Execute):
    """nbgrader's runner, on this Python, and able to outlive the kernel."""

    fatal: dict[int, str]  # By position, the cells that ended a kernel, which are not run again.
    stopped = ""

    def create_kernel_manager(self) -> Any:
        manager = super().create_kernel_manager()
        manager.log = QUIET
        # With no folders to search, "python3" can only be the running interpreter.
        manager.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        # Kernels that start together can pick the same port, and the loser's client then hangs.
        sockets = f"{self.resources['metadata']['path']}/.kernel"
        if os.name == "posix" and len(sockets.encode()) < LONGEST_SOCKET_PATH:
            manager.transport, manager.ip, manager.cache_ports = "ipc", sockets, False
        manager.client_class = f"{__name__}._Client"
        return manager

    def start_new_kernel(self, **options: Any) -> None:
        folder = self.resources["metadata"]["path"]
        env = os.environ | SETTINGS | {"IPYTHONDIR": folder} | self.resources["environment"]
        env.pop("MPLBACKEND", None)
        super().start_new_kernel(env=env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)

    def process_message(self, msg: dict[str, Any], *rest: Any) -> Any:
        outputs.shorten(msg["content"])
        return super().process_message(msg, *rest)

    def output(self, outs: list[NotebookNode], msg: dict[str, Any], *rest: Any) -> Any:
        # A loop that prints must not fill the memory. Errors decide the score, so they all stay.
        if len(outs) < outputs.MOST_OUTPUTS or msg["msg_type"] == "error":
            return super().output(outs, msg, *rest)

    def preprocess_cell(self, cell: NotebookNode, resources: Any, index: int) -> Any:
        if cell.cell_type != "code":
            return cell, resources
        source = cell.source
        if not (self.stopped or index in self.fatal):
            cell.source += in_kernel.CARRY_ON if is_student_code(cell) else ""
            try:
                self.execute_cell(cell, index, store_history=False)
            except (DeadKernelError, CellTimeoutError) as error:
                died = isinstance(error, DeadKernelError)
                what = "the kernel crashed" if died else "timed out and could not be interrupted"
                self.stopped = self.fatal[index] = f"{what} in {label(cell)}"
            finally:
                cell.source = source
        if reason := self.stopped or self.fatal.get(index):
            # nbgrader would take a test cell without output for a pass.
            cell.outputs = [v4.new_output("error", ename="NotRun", evalue=reason)]
        return cell, resources


def run(notebook: NotebookNode, timeout: int, environment: dict[str, str]) -> list[str]:
    """Run the notebook in place, give each test cell its ``score``, and say what went wrong."""
    stops = _execute(notebook, timeout, environment)
    notebook.metadata.pop("widgets", None)
    problems = defaultdict(list)
    for cell in notebook.cells:
        errors = [x for x in cell.get("outputs", []) if x.output_type == "error"]
        for error in errors:  # What `in_kernel` adds to a cell would only puzzle its author.
            frames = error.traceback[-1:] if error.ename == "SyntaxError" else error.traceback
            error.traceback = [x.replace(in_kernel.CARRY_ON.strip(), "") for x in frames]
        if is_test(cell):
            # Only errors count, for nbgrader would fail a cell over a warning. Tracebacks quote
            # the hidden tests, so they go.
            for error in errors:
                error.traceback = [f"{error.ename}: {error.evalue[:300]}"]
            cell.outputs = errors = errors[-1:]
            cell.metadata.nbgrader["score"] = determine_grade(cell)[0]
        for error in errors:
            problems[_describe(error, timeout)].append(label(cell))
    LimitOutput().preprocess(notebook, {})
    outputs.fit_notebook(notebook)
    notes = [f"{what} in {first_few(dict.fromkeys(at))}" for what, at in problems.items() if what]
    return notes + stops


def _execute(notebook: NotebookNode, timeout: int, environment: dict[str, str]) -> list[str]:
    """Run every cell, starting afresh without any that ends the kernel. Name those that did."""
    fatal: dict[int, str] = {}
    for _ in range(MOST_KERNELS):
        runner = _Execute(
            log=QUIET,
            kernel_name="python3",
            extra_arguments=[f"--ext={in_kernel.__name__}"],
            shutdown_kernel="immediate",
            record_timing=False,
            startup_timeout=STARTUP_SECONDS,
            iopub_timeout=max(timeout, 10),
            # The first imports can be slow, and are not the student's doing.
            timeout_func=lambda cell: (
                STARTUP_SECONDS if is_locked(cell) and SEED_LINE.search(cell.source) else timeout
            ),
        )
        runner.fatal = fatal
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            runner.preprocess(notebook, {"metadata": {"path": folder}, "environment": environment})
        if not runner.stopped:
            return list(fatal.values())
    return [*fatal.values(), "later cells did not run"]


def _describe(error: NotebookNode, timeout: int) -> str:
    if error.ename in ("CellTimeoutError", "KeyboardInterrupt"):
        return f"timed out after {timeout} s"
    if error.ename == "AssertionError":
        return "used a library for a from-scratch task" if "from scratch" in error.evalue else ""
    if error.ename == "ModuleNotFoundError":
        return error.evalue[:80]
    return {"NotImplementedError": "unfinished code", "NotRun": ""}.get(error.ename, error.ename)
