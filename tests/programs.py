"""Run a program that the machine may lack."""

import shutil
import subprocess

import pytest


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    return subprocess.run([program, *arguments], capture_output=True, text=True, check=True).stdout
