from importlib import metadata

import pipeline


def test_the_version_is_that_of_the_installed_package():
    assert pipeline.__version__ == metadata.version("sampling-pipeline")


def test_the_command_line_gives_the_version(command):
    said = command("--version")
    assert (said.status, said.out) == (0, f"sampling-pipeline {pipeline.__version__}\n")
