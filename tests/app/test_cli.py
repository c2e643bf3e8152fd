"""The command line, run as a real process."""

import csv
import json
import os
import pty
import signal
import subprocess
import sys
import threading
import time
import urllib.request
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import sampler_core as sc
from driver import free_port, serving

COMMAND = str(Path(sys.executable).with_name("sde-samplers"))


def command(line, status=0, cwd=None):
    done = subprocess.run([COMMAND, *line.split()], capture_output=True, text=True, cwd=cwd, check=False)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done


@pytest.mark.parametrize(
    ("line", "text"),
    [("", "sweep"), ("serve", "127.0.0.1"), ("run", "Ctrl-C"), ("sweep", "Dask"), ("presets", "problem file")],
)
def test_help(line, text):
    assert text in command(f"{line} --help").stdout


def test_presets_are_listed_and_can_be_copied(tmp_path):
    assert [row["name"] for row in json.loads(command("presets -f json").stdout)["results"]] == sc.preset_names()
    assert "Two modes of nearly equal mass" in command("presets").stdout
    (tmp_path / "mine.toml").write_text(command("presets maier-stein").stdout)
    assert sc.load_problem(tmp_path / "mine.toml") == sc.preset("maier-stein")


def test_run_gives_the_librarys_numbers_and_saves_them(tmp_path):
    line = "run brownian-bimodal -m sdlm -n 100 --seed 2 --mixture --corrected --set depth=5 --set x0=0.2"
    (row,) = json.loads(command(f"{line} --save r.npz -f json", cwd=tmp_path).stdout)["results"]
    problem = sc.preset("brownian-bimodal").replace(x0=0.2, parameters={"depth": 5})
    expected = sc.sample(problem, "sdlm", 0.1, 100, 2, mixture=True, corrected=True)
    assert (row["q"], row["log_evidence"]) == pytest.approx((expected.q, expected.log_evidence))
    np.testing.assert_allclose(sc.load_run(tmp_path / "r.npz").paths, expected.paths, atol=1e-9)


def test_the_table_and_its_warnings_go_to_separate_streams():
    done = command("run brownian-bimodal -m lm")
    assert "242.4" in done.stdout and "missed" in done.stderr and "missed" not in done.stdout


def test_json_has_null_for_an_undefined_q():
    assert json.loads(command("run double-well -n 1 -f json").stdout)["results"][0]["q"] is None


def test_a_sweep_of_a_file_as_csv(tmp_path):
    problem = sc.preset("brownian-unimodal").replace(title="=1+1")
    sc.save_problem(problem, tmp_path / "p.toml")
    rows = list(
        csv.DictReader(
            command("sweep p.toml -m lm,slm --eps-range 1e-3 0.1 -n 50 -f csv", cwd=tmp_path).stdout.splitlines()
        )
    )
    assert [float(row["q"]) for row in rows[3:]] == pytest.approx(
        sc.sweep(problem, "slm", [1e-3, 1e-2, 0.1], 50).q["slm"]
    )
    assert rows[0]["title"] == "'=1+1"
    assert "slope" in command("sweep p.toml -n 50", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run lorenz63", "Did you mean 'lorenz-63'"),
        ("run absent.toml", "No such file"),
        ("run double-well --eps 0", "eps: must be positive"),
        ("run double-well --eps 0,5", "decimal comma"),
        ("run double-well -m mcmc", "method"),
        ("run double-well --set z=1", "'z' is unknown"),
        ("run double-well -n 99999999", "memory limit"),
        ("run double-well --save no/r.npz", "--save"),
        ("run double-well --set r=-1e-4", "unbounded"),
        ("sweep double-well --eps 1 --eps-range 1 2", "combined"),
        ("sweep double-well -m lm --corrected", "corrected"),
    ],
)
def test_errors_are_one_line_that_names_the_cause(line, cause):
    (message,) = command(line, status=2).stderr.splitlines()
    assert cause in message


@pytest.mark.parametrize(
    "line", ["run gissinger-reversal -n 200000 --save r.npz", "sweep gissinger-reversal -m dlm -n 200000 --eps 0.01"]
)
def test_ctrl_c_keeps_the_samples_drawn_so_far(line, tmp_path):
    """Standard error is a terminal here, so the progress bar tells when there is something to keep."""
    reader, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    process = subprocess.Popen(
        [COMMAND, *line.split(), "-f", "json"], stdout=subprocess.PIPE, stderr=terminal, cwd=tmp_path, env=environment
    )
    os.close(terminal)
    shown = b""
    while b" 1%" not in shown:
        shown += os.read(reader, 4096)
    process.send_signal(signal.SIGINT)
    (row,) = json.loads(process.communicate(timeout=120)[0])["results"]
    os.close(reader)
    assert process.returncode == 130 and 1000 <= row["samples"] < 200_000
    assert "--save" not in line or sc.load_run(tmp_path / "r.npz").samples == row["samples"]


def test_serve_binds_to_loopback_and_can_stand_behind_a_prefix():
    with serving([COMMAND, "serve", "--prefix", "/class"]) as server:
        sockets = psutil.Process(server.process.pid).net_connections()
        assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}
        assert b"sde-samplers" in urllib.request.urlopen(f"http://localhost:{server.port}/class/app").read()
        assert "in use" in command(f"serve --port {server.port}", status=2).stderr


@pytest.fixture
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        yield cluster


def test_a_sweep_on_a_dask_cluster_gives_the_local_numbers(cluster):
    line = "sweep double-well -m lm,sdlm --eps 0.1,0.01 -n 2000 -f json"
    local, remote = (
        json.loads(command(line + extra).stdout)["results"]
        for extra in ("", f" --scheduler {cluster.scheduler_address}")
    )
    assert [row["q"] for row in remote] == pytest.approx([row["q"] for row in local])
    assert cluster.scheduler.n_tasks > 2


def test_a_sweep_survives_a_killed_worker(cluster):
    arguments, killed = (sc.preset("gissinger-same-lobe"), ["lm", "dlm"], [1e-4, 1e-3], 6000), []

    def kill_a_worker_once_results_arrive():
        while not any(
            group.states["memory"] or group.duration for group in list(cluster.scheduler.task_groups.values())
        ):
            time.sleep(0.01)
        killed.append(cluster.workers[0].pid)
        os.kill(killed[0], signal.SIGKILL)

    with Client(cluster, set_as_default=False) as client:
        threading.Thread(target=kill_a_worker_once_results_arrive, daemon=True).start()
        remote = sc.sweep(*arguments, executor=client.get_executor())
        assert killed and not psutil.pid_exists(killed[0])
    np.testing.assert_allclose(remote.log_weights["dlm"], sc.sweep(*arguments).log_weights["dlm"], atol=1e-8)


def test_an_absent_scheduler_is_named():
    assert (
        "no Dask scheduler answers"
        in command(f"sweep double-well --scheduler tcp://127.0.0.1:{free_port()}", status=2).stderr
    )
