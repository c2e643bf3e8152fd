"""The real launcher with the real pip, on a project of a few lines whose packages are local wheels."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from driver import ROOT

BACKEND = """
import shutil
def build_editable(folder, config_settings=None, metadata_directory=None):
    return shutil.copy("sde_samplers-1-py3-none-any.whl", folder).replace("\\\\", "/").rpartition("/")[2]
"""
COMMAND = """
import importlib.util, sys
import needed
def main():
    print("numba" if importlib.util.find_spec("numba") else "numpy", *sys.argv[1:])
    return 7 if "--fail" in sys.argv else 0
"""


def write_wheel(folder, name, files, metadata="", tag="py3-none-any"):
    information = {
        "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n{metadata}",
        "WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n",
        "RECORD": "",
    }
    with zipfile.ZipFile(folder / f"{name}-1-{tag}.whl", "w") as wheel:
        for path, text in (files | {f"{name}-1.dist-info/{key}": text for key, text in information.items()}).items():
            wheel.writestr(path, text)


class Project:
    def __init__(self, folder):
        self.root, self.wheels = folder / "a clone of ε", folder / "wheels"
        self.venv = self.root / ".venv"
        self.wheels.mkdir()
        shutil.copytree(ROOT / "launcher", self.root / "launcher")
        shutil.copy(ROOT / "run.py", self.root)
        shutil.copy(ROOT / "Makefile", self.root)
        (self.root / "backend.py").write_text(BACKEND)
        (self.root / "pyproject.toml").write_text(
            '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
        )
        files = {
            "sampler_app/cli.py": COMMAND,
            "sampler_app/web/server.py": "",
            "sde_samplers-1.dist-info/entry_points.txt": "[console_scripts]\nsde-samplers = sampler_app.cli:main\n",
        }
        needs = "Provides-Extra: fast\nRequires-Dist: needed\nRequires-Dist: numba; extra == 'fast'\n"
        write_wheel(self.root, "sde_samplers", files, needs)
        write_wheel(self.wheels, "needed", {"needed.py": ""})
        self.variables = os.environ | {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": self.wheels.as_uri(), "PYTHONUTF8": "1"}

    def start(self, *arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        command = [sys.executable, self.root / "run.py", *arguments]
        return subprocess.Popen(command, cwd=self.wheels, env=self.variables, **pipes)

    def serve(self, *arguments, status=0):
        return outcome(self.start("serve", *arguments), status)


def outcome(process, status=0):
    output, errors = process.communicate()
    assert process.returncode == status and "Traceback" not in errors, errors
    return output.strip(), errors


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_two_first_runs_share_one_set_up_and_later_runs_need_no_packages(project):
    write_wheel(project.wheels, "numba", {"numba.py": ""})
    results = [outcome(process) for process in [project.start("serve"), project.start("serve")]]
    assert [output for output, _ in results] == ["numba serve --show"] * 2
    assert sum("Setting up" in errors for _, errors in results) == 1
    for wheel in project.wheels.iterdir():
        wheel.unlink()
    assert project.serve("--port", "1", "--fail", status=7) == ("numba serve --show --port 1 --fail", "")
    if shutil.which("make"):
        command = ["make", "--silent", "serve", "PORT=8", f"PYTHON={sys.executable}"]
        assert subprocess.check_output(command, cwd=project.root, text=True) == "numba serve --show --port 8\n"


def test_it_goes_on_without_a_numba_that_has_no_wheel_and_never_builds_it(project):
    write_wheel(project.wheels, "numba", {"numba.py": ""}, tag="cp27-none-any")
    source = project.wheels.parent / "numba-1"
    source.mkdir()
    (source / "pyproject.toml").write_text('[build-system]\nrequires = []\nbuild-backend = "b"\nbackend-path = ["."]')
    (source / "b.py").write_text(f"open({str(source / 'built')!r}, 'w')")
    shutil.make_archive(project.wheels / "numba-1", "gztar", source.parent, source.name)
    output, errors = project.serve()
    assert output == "numpy serve --show" and "Numba has no wheel" in errors and not (source / "built").exists()
    assert project.serve() == (output, "")


def test_a_failed_set_up_is_named_and_the_next_run_starts_over(project):
    write_wheel(project.wheels, "numba", {"numba.py": ""})
    (wheel,) = project.wheels.glob("needed*")
    wheel.unlink()
    _, errors = project.serve(status=1)
    assert "needed" in errors and "no wheel" not in errors
    assert errors.splitlines()[-1].startswith("Error: pip could not install")
    (project.venv / "half written").touch()
    write_wheel(project.wheels, "needed", {"needed.py": ""})
    assert project.serve()[0] == "numba serve --show" and not (project.venv / "half written").exists()


@pytest.mark.parametrize("lost", ["python*", "needed.py"])
def test_an_environment_that_has_lost_a_part_is_mended(project, lost):
    project.serve()
    for file in list(project.venv.rglob(lost)):
        if not file.is_dir():
            file.unlink()
    assert project.serve()[0] == "numpy serve --show"


def test_an_environment_made_by_hand_is_kept_and_a_failed_update_does_not_cost_it(project):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", project.venv], check=True)
    (project.venv / "mine").touch()
    assert project.serve()[0] == "numpy serve --show"
    backend = project.root / "backend.py"
    backend.write_text("")
    with (project.root / "pyproject.toml").open("a") as file:
        file.write("# changed\n")
    assert "Updating" in outcome_of_failure(project)
    backend.write_text(BACKEND)
    assert "Updating" in project.serve()[1] and (project.venv / "mine").exists()


def outcome_of_failure(project):
    process = project.start("serve")
    errors = process.communicate()[1]  # it holds pip's own traceback
    assert process.returncode == 1 and errors.splitlines()[-1].startswith("Error: pip could not install")
    return errors


@pytest.mark.parametrize("name", ["launcher", "..", ".venv-a/../launcher"])
def test_only_a_folder_that_is_named_as_an_environment_may_be_used_as_one(project, name):
    assert "must be .venv" in outcome(project.start("--venv", name, "serve"), status=2)[1]


def test_a_python_that_is_too_old_is_named(project):
    """One that claims to be old, and each really old one that pyenv has."""
    versions = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"), "versions")
    found = [folder for pattern in ("2.7.*", "3.[0-9].*", "3.10.*") for folder in versions.glob(pattern)]
    commands = {folder.name: [folder / "bin/python", "run.py", "serve"] for folder in found}
    pretend = "import runpy, sys; sys.version_info = (3, 10); runpy.run_path('run.py', run_name='__main__')"
    commands[sys.version.split()[0]] = [sys.executable, "-c", pretend]
    for version, command in commands.items():
        done = subprocess.run(command, cwd=project.root, capture_output=True, text=True, check=False)
        (line,) = done.stderr.splitlines()
        assert done.returncode == 1 and "needs Python 3.11 or newer" in line and f" is {version}." in line
    assert not project.venv.exists()
