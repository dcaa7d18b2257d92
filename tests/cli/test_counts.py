"""The count of instructions that CI runs can fail."""

import json
import shutil
import subprocess
import sys

import pytest

from product import ROOT

pytestmark = pytest.mark.skipif(not (shutil.which("valgrind") and (ROOT / "build/perf/bgpsieve-bench").exists()), reason="needs what scripts/count builds")


def count(figures, *args):
    return subprocess.run([sys.executable, "-B", ROOT / "perf/count_gate.py", "--only", "check/one_update", "--figures", figures, *args],
                          capture_output=True, text=True, timeout=300)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    figures = tmp_path_factory.mktemp("counts") / "figures.json"
    done = count(figures, "--record")
    assert done.returncode == 0, done.stderr
    [(compiler, counts)] = json.loads(figures.read_text()).items()
    return compiler, counts["check/one_update"]


def count_against(folder, compiler, stages):
    (folder / "figures.json").write_text(json.dumps({compiler: {"check/one_update": stages}}))
    return count(folder / "figures.json")


def test_the_stages_are_told_apart(recorded):
    stages = recorded[1]
    assert all(stages[stage] > 10 for stage in ("decode", "validation")) and stages.get("the rest", 0) < sum(stages.values()) / 5


@pytest.mark.parametrize("rise, status", [(0.02, 0), (0.04, 1)])
def test_a_rise_of_over_three_percent_fails_and_names_its_stage(folder, recorded, rise, status):
    compiler, stages = recorded
    done = count_against(folder, compiler, stages | {"validation": stages["validation"] - sum(stages.values()) * rise / (1 + rise)})
    assert done.returncode == status, done.stdout + done.stderr
    assert ("ROSE" in done.stdout, "    validation: +" in done.stdout) == (bool(status), bool(status))


def test_another_compilers_figures_judge_nothing(folder, recorded):
    done = count_against(folder, "gcc 2.95", {"validation": 1})
    assert done.returncode == 0 and f"NOT JUDGED: no figure is kept for {recorded[0]}" in done.stdout
