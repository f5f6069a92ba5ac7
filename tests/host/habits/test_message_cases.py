"""Each row of cases/messages/expected.tsv: sent, then heard with its config at its time."""

import csv
from datetime import datetime
from functools import cache

import pytest

from support.broadcasts import on_air
from support.paths import ROOT
from support.stories import wait
from tocsin_host import config

CASES = ROOT / "tests" / "cases" / "messages"
with (CASES / "expected.tsv").open(encoding="utf-8") as table:
    ROWS = {f"{r['files']} {r['config']}": r for r in csv.DictReader(table, delimiter="\t")}
NEED_NEW_FIRMWARE = ("monthly-test", "response-none", "two-languages")


@cache
def sent(files):
    return on_air(*(CASES / name for name in files.split()))


def assert_holds(row, tell, *steps):
    site = config.load(CASES / row["config"])
    settings = {key: site[key] for key in ("position", "geocodes", "outputs")}
    time_s = int(datetime.fromisoformat(f"2026-03-01T{row['time']}Z").timestamp())
    did = tell(*steps, wait(1), time_s=time_s, **settings)
    assert did.rejected == []
    assert len(did.starts()) == int(row["cycles"])
    assert ("siren" in did.on) == (row["siren"] == "on")
    if row["sign"] != "any":
        assert ("sign" in did.on) == (row["sign"] != "off")
    if row["sign"] not in ("any", "on", "off"):
        assert row["sign"] in did.texts[-1]


@pytest.mark.parametrize("name", ROWS)
def test_the_row_holds(story, name):
    assert_holds(ROWS[name], story, sent(ROWS[name]["files"]))


@pytest.mark.parametrize("name", [name for name in ROWS if " " in ROWS[name]["files"]])
def test_the_row_holds_when_each_file_is_sent_by_another_run(story, name):
    assert_holds(ROWS[name], story, *map(sent, ROWS[name]["files"].split()))


@pytest.mark.parametrize("name", [name for name in ROWS if not name.startswith(NEED_NEW_FIRMWARE)])
def test_the_row_holds_for_a_released_receiver(released, name):
    assert_holds(ROWS[name], released.tell, sent(ROWS[name]["files"]))
