import re
import shlex
from contextlib import chdir

import pytest
from typer.testing import CliRunner

from flows.cli import app


@pytest.fixture(scope="session")
def follow(cli, pytestconfig):
    """Does what a page says, in a folder. Returns each command with what it printed.

    Only `run` has a process of its own, since each costs seconds of imports.
    """

    def command(words, folder, env):
        if words == ["run"]:
            return cli(*words, cwd=folder)
        with chdir(folder):
            done = CliRunner().invoke(app, words, env=env, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done

    def steps(page, folder, only="", env=None):
        text, printed = (pytestconfig.rootpath / page).read_text("utf-8"), []
        for before, kind, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", text, re.S):
            if kind == "toml":
                (folder / "workspace").mkdir(exist_ok=True)
                with (folder / "workspace" / "sealpop.toml").open("a") as settings:
                    settings.write(block)
            elif kind == "csv":
                (folder / re.findall(r"`(\w+\.csv)`", before)[-1]).write_text(block)
            for line in block.splitlines() if kind == "sh" and only in block else ():
                words = shlex.split(line, comments=True)
                printed.append((" ".join(words), command(words[1:], folder, env)))
        return printed

    return steps
