"""The shell commands of the manual: planned on every change, and run for real before a release."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest

from golsfem.command.main import build_parser
from manual.snippets import DOCS, ROOT, snippets
from tests.manual.reading import PAGES, name_of
from tests.workflow.quick_run import copy_sources


def shell_blocks(page):
    return [snippet.text for snippet in snippets(page) if snippet.language == "sh"]


def commands(program):
    """Those in blocks for the shell, and those within the text."""
    found = set()
    for page in PAGES:
        found |= set(re.findall(rf"`({program} [^`]+)`", page.read_text()))
        found |= set(re.findall(rf"^{program} [^#\n]+", "".join(shell_blocks(page)), re.M))
    return sorted({" ".join(command.split()) for command in found})


@pytest.mark.manual
@pytest.mark.parametrize("command", commands("make"))
def test_make_knows_the_target(command):
    subprocess.run([*shlex.split(command), "--dry-run"], cwd=ROOT, check=True, capture_output=True)


@pytest.mark.manual
@pytest.mark.parametrize("command", commands("golsfem"))
def test_golsfem_knows_the_command_and_its_options(command):
    parser = build_parser()
    name = command.split()[1]
    (choices,) = (action.choices for action in parser._actions if action.dest == "command")
    usage = (parser if name.startswith("--") else choices[name]).format_help()
    assert set(re.findall(r"--[\w-]+", command)) <= set(re.findall(r"--[\w-]+", usage))


@pytest.mark.manual
@pytest.mark.parametrize("command", commands("python"))
def test_python_finds_the_program_and_its_options(command):
    words = command.split()
    if words[1] == "-m":
        spec = find_spec(words[2])
        spec = find_spec(f"{words[2]}.__main__") if spec.submodule_search_locations else spec
        source = (ROOT / spec.origin).read_text()
    else:
        source = (ROOT / words[1]).read_text()
    assert all(f'"{option}"' in source for option in re.findall(r"--[\w-]+", command))


# A report needs results, a cluster needs its plugin, and test_own_study.py runs that study.
@pytest.mark.manual
@pytest.mark.parametrize(
    "command", [each for each in commands("snakemake") if not re.search("report|slurm|study", each)]
)
def test_snakemake_plans_the_command(command, tmp_path):
    copy_sources(tmp_path)
    words = [sys.executable, "-m", *shlex.split(command)]
    if "--lint" not in words:
        words.append("--dry-run")
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def run_as_new_user(script, folder):
    """In a shell that knows nothing of this checkout's environment."""
    paths = [path for path in os.environ["PATH"].split(os.pathsep) if str(ROOT) not in path]
    environment = {**os.environ, "PATH": os.pathsep.join(paths), "PYTHONPATH": ""}
    script = script.replace("ADDRESS", ROOT.as_uri())
    done = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr)[-5000:]
    return done.stdout + done.stderr


def _solve(path):
    return f"golsfem solve {ROOT / 'examples' / path}\n"


@pytest.mark.release
def test_the_git_address_gives_the_pipeline_and_a_solve(tmp_path):
    with_pip = shell_blocks(DOCS / "start/install.md")[0]
    reproduce = shell_blocks(DOCS / "start/reproduce.md")[-1]
    run_as_new_user(with_pip + reproduce + _solve("pin_sink.yaml"), tmp_path)
    assert (tmp_path / "results/figures/figure_5.pdf").exists()


@pytest.mark.release
def test_a_fresh_clone_runs_each_block_and_keeps_its_figures(tmp_path):
    blocks = [
        shell_blocks(DOCS / "start/install.md")[1],
        *shell_blocks(ROOT / "README.md"),
        *shell_blocks(DOCS / "start/reproduce.md")[:-1],
        *shell_blocks(DOCS / "reference/pipeline.md"),
        "git diff --exit-code --stat\n",
    ]
    run_as_new_user("".join(blocks), tmp_path)
    assert (tmp_path / "golsfem/site/index.html").exists()


@pytest.mark.release
def test_conda_gives_the_command(tmp_path):
    script = "git clone ADDRESS .\n" + shell_blocks(DOCS / "start/install.md")[2]
    tool = "conda" if shutil.which("conda") else "micromamba"
    hook = "shell.bash hook" if tool == "conda" else "shell hook --shell bash"
    places = f"export CONDA_ENVS_PATH={tmp_path}/envs MAMBA_ROOT_PREFIX={tmp_path}\n"
    (clone := tmp_path / "clone").mkdir()
    script = f'{places}eval "$({tool} {hook})"\n' + re.sub(r"(?m)^conda", tool, script)
    assert "0.214" in run_as_new_user(script + _solve("lshape_mm.yaml"), clone)


@pytest.mark.manual
def test_the_tests_above_have_every_page_with_a_block_for_the_shell():
    assert {name_of(page) for page in PAGES if shell_blocks(page)} == {
        "README.md",
        "docs/start/install.md",
        "docs/start/reproduce.md",
        "docs/reference/pipeline.md",
        "docs/how-to/new-experiment.md",  # in test_own_study.py
    }
