"""The monitor, and the command that follows a file with it."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grafkit import InputError, Monitor
from helpers import ROOT, run_cli
from scenarios import LATER, STEADY, after, noise, stream


@pytest.mark.parametrize("name", LATER)
def test_a_change_is_soon_found_with_its_kind_and_start(name):
    runs = (Monitor().update_many(stream(name, seed)) for seed in range(20))
    firsts = [next(alarm for alarm in run if alarm.row >= 2000) for run in runs]
    assert np.median([alarm.row - 2000 for alarm in firsts]) <= 30
    assert np.median([abs(alarm.start - 2000) for alarm in firsts]) <= 8
    assert sum(alarm.kind == LATER[name][1] for alarm in firsts) >= 14


@pytest.mark.parametrize("name", STEADY)
def test_false_alarms_are_as_rare_as_asked(name):
    rows = STEADY[name](np.random.default_rng(0), 200_000)
    assert len(Monitor().update_many(rows)) <= 40 < 100 < len(Monitor(1000).update_many(rows))


def test_the_columns_that_moved_are_named_and_the_new_regime_is_learnt():
    monitor, rows = Monitor(1e6), noise(0, (3000, 3))
    rows[1000:, 1] += 3
    alarms = [it for row in rows[:1100] if (it := monitor.update(dict(zip("abc", row))))]
    assert [(it.kind, it.columns) for it in alarms] == [("level", ("b",))]
    assert monitor.update_many(rows[1100:]) == []


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(1, 3), st.integers(0, 600))
def test_feeding_saving_and_resuming_change_nothing(seed, width, cut):
    rows = np.round(noise(seed, (600, width)) + 3 * after(300, 600)[:, None])
    rows[noise([seed, 1], rows.shape) > 1.3] = np.nan
    first = Monitor()
    alarms = [it for row in rows[:cut] if (it := first.update(row.item() if width == 1 else row))]
    second = Monitor.from_dict(json.loads(json.dumps(first.to_dict(), allow_nan=False)))
    assert alarms + second.update_many(rows[cut:]) == Monitor().update_many(rows) != []


def test_the_state_is_bounded():
    monitor = Monitor(1e12)
    monitor.update_many(noise(0, 200_000))
    assert monitor.rows == 200_000 and len(monitor.to_dict()["history"]) < 13_000


def test_a_stored_state_of_the_first_format_goes_on():
    monitor = Monitor.load(ROOT / "tests/stored/monitor-v1.json")
    assert monitor.rows == 200 and monitor.update_many(9 + noise(1, 30))[0].start == 200


@pytest.mark.parametrize("row", ["high", np.inf, [1, 2], {"other": 1}])
def test_a_bad_row_is_refused_and_leaves_no_trace(row):
    monitor = Monitor()
    monitor.update_many(noise(0, 100))
    state = monitor.to_dict()
    with pytest.raises(InputError):
        monitor.update(row)
    assert monitor.to_dict() == state


@pytest.mark.parametrize("text", ["", "[]", '{"monitor": 2}', '{"monitor": 1, "rows": 3}'])
def test_a_bad_state_is_refused(text, write):
    with pytest.raises(InputError, match="state.json"):
        Monitor.load(write(text, "state.json"))


def test_a_pipe_of_json_lines():
    values = noise(0, 400) + 5 * after(300, 400)
    lines = "".join(json.dumps({"time": f"t{at}", "x": x}) + "\n" for at, x in enumerate(values))
    done = run_cli(
        "watch", "-", "--rows-between", 1e7, input=lines + 'nonsense {\n{"time": "t", "x": 1'
    )
    assert [json.loads(line)["start_at"] for line in done.stdout.splitlines()] == ["t300"]
    assert done.returncode == 0 and "half written" in done.stderr


def test_a_growing_file_is_followed_and_resumed_after_ctrl_c(write, tmp_path):
    values = noise(0, 700) + 5 * after(300, 700) + 5 * after(600, 700)
    lines = [f"{at},{x}\n" for at, x in enumerate(values)]
    path = write("time,x\n" + "".join(lines[:250]) + lines[250][:3])
    arguments = ["watch", path, "--rows-between", "1e7", "--state", tmp_path / "state.json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-m", "grafkit", *arguments], **pipes) as process:
        with path.open("a") as file:
            file.write(lines[250][3:] + "".join(lines[251:400]))
        assert json.loads(process.stdout.readline())["start"] == 300
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    with path.open("a") as file:
        file.write("".join(lines[400:]))
    assert abs(int(json.loads(run_cli(*arguments, "--no-follow").stdout)["start_at"]) - 600) <= 2
