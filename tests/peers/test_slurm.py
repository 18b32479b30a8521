"""Sweeps through a real one-node Slurm, whose arrays hold three tasks at most."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from campaigns import SITESEL, on_dem, real_data, sitesel, write


@pytest.fixture
def folder(tmp_path):
    """A sweep of six campaigns on one DEM and of one that fails, in a folder whose name needs quotes."""
    folder = tmp_path / "it's a $weep"
    folder.mkdir()
    keys = on_dem(real_data("cevennes/dem_30m.tif"), "dem_area_light")
    for count in range(1, 7):
        write(folder, keys | {"dem_area_light.n_basins": count}, f"good{count}")
    write(folder, keys | {"territory.bbox": [0, 0, 1000, 1000]}, "misplaced")
    sweep = "[sweep]\ncampaigns = ['*.toml']\noutput_root = 'all'\n"
    sweep += "[sweep.slurm]\npartition = 'short'\ntime = '5'\n"
    (folder / "sweep.toml").write_text(sweep)
    return folder


def on_slurm(folder, script):
    isolated = ["unshare", "--net", "--pid", "--fork", "--mount-proc", "--kill-child"]
    command = [
        *isolated,
        Path(__file__).with_name("with_slurm.sh"),
        folder.parent / "slurm",
        "sh",
        "-c",
        script,
    ]
    env = os.environ | {
        "PATH": f"{folder}/bin:{SITESEL.parent}:{os.environ['PATH']}",
        "SITESEL_CACHE_DIR": "shared",
    }
    return subprocess.run(
        command, cwd=folder, env=env, capture_output=True, text=True, timeout=300, check=False
    )


def wrap(folder, program, script):
    wrapper = folder / "bin" / program
    wrapper.parent.mkdir(exist_ok=True)
    wrapper.write_text(f"#!/bin/sh\nreal={shutil.which(program)}\n{script}\n")
    wrapper.chmod(0o755)


def wrap_mktemp(folder, script):
    """Each task starts by calling it."""
    wrap(folder, "mktemp", script)


def files(root):
    paths = [path for path in root.glob("**/*") if path.is_file() and ".slurm" not in path.parts]
    return {
        path: [line for line in path.read_bytes().splitlines() if b"created_at_utc" not in line]
        for path in paths
    }


def test_the_results_are_those_of_a_local_sweep(folder):
    assert sitesel("sweep", folder / "sweep.toml", cache=folder / "local").returncode == 1
    local = files(folder / "all")
    shutil.rmtree(folder / "all")

    # A wrapper notes the index folder that each task is given.
    wrap_mktemp(folder, f'"$real" "$@" | tee -a {folder.parent}/indexes')
    done = on_slurm(folder, "sitesel sweep sweep.toml --executor slurm --json")
    assert done.returncode == 1 and "misplaced: candidates: the DEM does not cover" in done.stderr, (
        done.stderr
    )
    campaigns = json.loads(done.stdout)["campaigns"]
    assert [campaign["status"] for campaign in campaigns] == ["ok"] * 6 + ["failed"]
    ran = [
        stage["name"] for campaign in campaigns for stage in campaign["stages"] if stage["status"] == "ran"
    ]
    assert ran.count("conditioning") == 1
    assert len(local) > 60 and files(folder / "all") == local
    assert len(set((folder.parent / "indexes").read_text().split())) == 8


HELD = """
echo "extra_options = ['--hold']" >> sweep.toml
sitesel sweep sweep.toml --executor slurm &
until [ "$(squeue --noheader --array | wc -l)" = 8 ]; do sleep 0.1; done
"""


def test_an_interrupt_cancels_the_jobs(folder):
    done = on_slurm(folder, HELD + "kill -INT $!; wait $!; echo $?; squeue --noheader")
    assert done.stdout == "130\n", done.stderr


def test_cancelled_tasks_are_reported(folder):
    done = on_slurm(folder, HELD + "scancel --partition short; wait $!")
    assert done.returncode == 1 and "0 campaigns done, 7 failed" in done.stdout and "CANCELLED" in done.stderr


def test_a_task_that_runs_out_of_time_is_reported_and_the_others_finish(folder):
    hang_once = f'[ "$SLURM_ARRAY_TASK_ID" = 1 ] && mkdir {folder.parent}/hung && sleep 600'
    wrap_mktemp(folder, f'{hang_once}\n"$real" "$@"')
    (folder / "misplaced.toml").unlink()
    done = on_slurm(folder, "sed -i s/5/1/ sweep.toml; sitesel sweep sweep.toml --executor slurm")
    assert done.returncode == 1 and "5 campaigns done, 1 failed" in done.stdout and "TIMEOUT" in done.stderr


def keep_two_campaigns(folder):
    for name in ["misplaced", "good3", "good4", "good5", "good6"]:
        (folder / f"{name}.toml").unlink()


def test_the_user_s_memory_option_and_variables_do_no_harm(folder):
    keep_two_campaigns(folder)
    script = """
    echo "extra_options = ['--mem-per-cpu=900M']" >> sweep.toml
    SQUEUE_PARTITION=other SQUEUE_USERS=nobody SQUEUE_FORMAT2=Name SBATCH_WAIT=1 SBATCH_DEBUG=2 \\
        sitesel sweep sweep.toml --executor slurm
    """
    done = on_slurm(folder, script)
    assert done.returncode == 0 and "2 campaigns done" in done.stdout, done.stderr


def test_jobs_are_followed_on_the_cluster_that_sbatch_names(folder):
    """Several clusters need an accounting database, so wrappers make this one look like another."""
    keep_two_campaigns(folder)
    take_option = """for word; do
        shift
        if [ "$word" = --clusters=far ]; then named=yes; else set -- "$@" "$word"; fi
    done"""
    wrap(folder, "sbatch", f'{take_option}\njob=$("$real" "$@") && echo "$job;far"')
    wrap(folder, "squeue", f'{take_option}\n[ -z "$named" ] || {{ echo "CLUSTER: far"; "$real" "$@"; }}')
    done = on_slurm(folder, "sitesel sweep sweep.toml --executor slurm")
    assert done.returncode == 0 and "2 campaigns done" in done.stdout, done.stderr
