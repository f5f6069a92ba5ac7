"""The desk over time, and on a failing disk."""

import io
import sqlite3

import pytest

from support.alerts import SENT_S
from support.head_end import alert, cancel
from tocsin_host import formats
from tocsin_host.errors import InputError
from tocsin_host.headend.ledger_file import LedgerFile
from tocsin_host.serve.desk import RETIRE_AFTER_S, Delivery, Desk
from tocsin_host.serve.inlet import Inlet
from tocsin_host.serve.logbook import Logbook
from tocsin_host.serve.settings import Places, Reading
from tocsin_host.serve.store import FILE_NAME, Store


class Office:
    def __init__(self, folder):
        logbook, self.store = Logbook(io.StringIO(), True, lambda: SENT_S), Store(folder)
        self.desk = Desk(self.store, LedgerFile(folder, pytest.fail), logbook, ())
        self.desk.restore()
        self._inlet = Inlet("feed", Reading(), Places(), logbook, lambda: SENT_S)

    def work(self, *xmls, after_s=0, clock_s=None):
        """The identifiers on air."""
        arrivals = self._inlet.prepare([formats.loads(xml) for xml in xmls], pytest.fail)
        self.desk.work([Delivery(arrivals)], after_s, SENT_S + (clock_s or after_s))
        return [item.document.alerts[0]["identifier"] for item in self.desk.items]


def test_what_has_left_the_air_is_forgotten_in_time(tmp_path):
    office = Office(tmp_path)
    assert office.work(alert("a"), alert("b"), cancel("a")) == ["b", "cancel-a"]
    for after_s in (9000, 9000 + RETIRE_AFTER_S):
        assert office.work(after_s=after_s) == []
    assert not office.desk.holdings and not office.store.documents()
    office.work(alert("c", 300_000), after_s=300_000)
    assert len(office.desk.ledger) == 1


def test_a_clock_that_leaps_ahead_and_back_loses_nothing(tmp_path):
    office = Office(tmp_path)
    office.work(alert("a"))
    assert office.work(after_s=1, clock_s=10**8) == []
    assert office.work(after_s=60) == office.work(after_s=60 + RETIRE_AFTER_S) == ["a"]


def test_a_full_disk_is_a_fault_that_keeps_nothing_off_the_air_and_is_made_good(tmp_path):
    office = Office(tmp_path)
    office.store._base.execute("PRAGMA max_page_count = 1")
    assert office.work(alert("a", description="Long. " * 5000)) == ["a"]
    assert "full" in office.desk.fault and not office.store.documents()
    office.store._base.execute("PRAGMA max_page_count = 9999")
    office.work()
    assert office.desk.fault is None and Office(tmp_path).work() == ["a"]


def test_a_later_versions_store_is_refused_and_left_alone(tmp_path):
    sqlite3.connect(tmp_path / FILE_NAME).execute("PRAGMA user_version = 2").connection.close()
    with pytest.raises(InputError, match="later Tocsin"):
        Store(tmp_path)
