"""The package in a process of its own: the README's example, the command, Ctrl-C and threads."""

import json
import re
import signal
import subprocess
import sys

import dabs
import openpyxl
from conftest import CHECKOUT, COMMAND, REACTOR
from openpyxl.chart import LineChart, Reference

# The plan takes most of a minute, and the watching thread only gets to print meanwhile if the GIL is let go.
LONG_WORK = """
import dabs, os, signal, threading, time
# A shell that starts the tests in the background makes their children ignore Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
def watch():
    while len(os.listdir("/proc/self/task")) < 3:
        time.sleep(0.01)
    print("working", flush=True)
threading.Thread(target=watch).start()
try:
    dabs.plan(15, 2, campaigns=1000, budgets=[16, 32])
except KeyboardInterrupt:
    while len(os.listdir("/proc/self/task")) > 1:
        time.sleep(0.01)
    print("stopped", len(dabs.Campaign(name="after", budget=4, factors=[{"name": "a"}]).ask()))
"""


def python(code, folder):
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder, text=True)


def test_the_examples_of_the_readme_and_the_manual_run(tmp_path, url):
    def examples(page):
        code = "\n".join(re.findall(r"```python\n(.*?)```", (CHECKOUT / page).read_text(), re.DOTALL))
        return code.replace("http://127.0.0.1:8080", url)

    assert "'catalyst': 'new'" in python(examples("README.md"), tmp_path)
    python(examples("docs/python.md"), tmp_path)
    assert dabs.load(tmp_path / "reactor.json").details().observed > 8


def test_the_package_needs_no_other(tmp_path):
    code = "import dabs, sys; dabs.Campaign(name='n', budget=4, factors=[{'name': 'a'}]).ask()._repr_html_()"
    assert python(code + "; print({'pandas', 'numpy', 'http'} & set(sys.modules))", tmp_path) == "set()\n"


def test_long_work_lets_other_threads_run_and_stops_at_ctrl_c():
    with subprocess.Popen([sys.executable, "-c", LONG_WORK], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "working\n"
        process.send_signal(signal.SIGINT)
        assert process.stdout.read() == "stopped 1\n"


def test_the_command_adds_runs_to_a_workbook_that_another_program_saved(tmp_path):
    (tmp_path / "campaign.json").write_text(json.dumps(REACTOR))
    subprocess.run(
        [COMMAND, "next", "runs.xlsx", "--campaign", "campaign.json", "--count", "6"], cwd=tmp_path, check=True
    )
    book = openpyxl.load_workbook(tmp_path / "runs.xlsx")
    for row in range(2, 8):
        book["Runs"][f"G{row}"], book["Runs"][f"H{row}"] = 60.5 + row, 1.5 - row / 10
    chart = LineChart()
    chart.add_data(Reference(book["Runs"], min_col=7, min_row=2, max_row=7))
    book.create_sheet("Ours").add_chart(chart)
    book.save(tmp_path / "runs.xlsx")
    subprocess.run([COMMAND, "next", "runs.xlsx", "--count", "2", "--budget", "20"], cwd=tmp_path, check=True)

    book = openpyxl.load_workbook(tmp_path / "runs.xlsx")
    assert [row[2].value for row in book["Runs"]][1:] == ["observed"] * 6 + ["pending"] * 2 and book["Ours"]._charts
    details = dabs.from_table(tmp_path / "runs.xlsx").details()
    assert (details.name, details.budget, details.observed, details.pending) == ("Reactor", 20, 6, 2)
    assert subprocess.run([COMMAND, "next", "none.csv"], cwd=tmp_path, check=False).returncode == 1
