"""`tocsin firmware`: from a config to a siren, with no cable but the one for the drive."""

import pytest

from support import alerts
from support.boot_rom import flash_from_uf2
from support.deployed import LINK, SIREN, deployed_flash, image_of, status, stream
from support.pico import Pico
from tocsin_host.board.base import read_base

pytestmark = pytest.mark.board


def test_a_used_pico_becomes_the_pole_of_its_image_and_sounds(firmware, tmp_path):
    image = image_of(tmp_path, firmware, "pico")
    with Pico(flash_from_uf2(image, before=deployed_flash("stock"))) as pico:
        started = status(pico)
        assert (started["name"], started["faults"]) == ("Te Aro", [])
        assert started["position"] == list(alerts.INSIDE)
        heap_bytes = started["heap_used"] + started["heap_free"]
        assert read_base(tmp_path / "base.uf2").heap_bytes == pytest.approx(heap_bytes, abs=1024)
        pico.send(LINK, stream(alerts.cap_xml(), stage="brief"))
        pico.wait_edge(SIREN, 1)
