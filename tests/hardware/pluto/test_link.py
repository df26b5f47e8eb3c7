"""USB, with its discovery mocked: each address leads to the virtual Pluto."""

import pytest

from hardware import libiio
from hardware.errors import InputError, LinkError
from hardware.pluto.address import check_address
from hardware.pluto.link import Link
from sim_backend.virtual_pluto.description import SERIAL_NUMBER


@pytest.fixture
def bus(pluto, monkeypatch):
    """Serial numbers by URI, and the URIs that were opened."""
    iio, serials, opened = libiio.load()[0], {"usb:1.5.5": SERIAL_NUMBER}, []
    connect = iio.Context.__init__

    def fill(scan, entries):
        listed = [iio._ContextInfoPtr(iio._ContextInfo()) for _ in serials]
        entries._obj.contents = (iio._ContextInfoPtr * max(1, len(listed)))(*listed)
        pending[:] = serials.items()
        return len(listed)

    def context(self, uri):
        opened.append(uri)
        connect(self, pluto.uri)

    pending, usb_only = [], {b"usb": "a scan"}
    monkeypatch.setattr(iio.Context, "__init__", context)
    for name, mock in {
        "_create_scan_context": lambda backends, flags: usb_only[backends],
        "_get_context_info_list": fill,
        "_context_info_get_uri": lambda entry: pending[0][0].encode(),
        "_context_info_get_description": lambda entry: f"0456:b673 (PlutoSDR), serial={pending.pop(0)[1]}".encode(),
        "_context_info_list_free": lambda entries: None,
        "_destroy_scan_context": lambda scan: None,
    }.items():
        monkeypatch.setattr(iio, name, mock)
    return serials, opened


@pytest.mark.parametrize(
    ("uri", "form"),
    [
        ("ip://127.0.0.1", "ip:127.0.0.1"),
        ("ip:http://localhost:30431/", "ip:localhost:30431"),
        ("ip:ip:127.0.0.1", "ip:127.0.0.1"),
        ("ip:root@127.0.0.1", "ip:127.0.0.1"),
        ("ip: 127,0,0,1", "ip:127.0.0.1"),
        ("ip:127.0.1", "ip:ADDRESS or"),
        ("ip:127.0.0.256", "ip:ADDRESS or"),
        ("ip:127.0.0.1:70000", "ip:ADDRESS or"),
        ("ip:localhost:iiod", "ip:ADDRESS or"),
        ("ip::30431", "ip:ADDRESS or"),
        ("usb://1.5.5", "usb:1.5.5"),
        ("usb:1-5", "usb:BUS"),
    ],
)
def test_a_malformed_address_is_refused_with_the_right_form(radio_at, uri, form):
    with pytest.raises(InputError, match=f"write {form}"):
        radio_at(uri)


def test_well_formed_addresses_pass():
    for uri in "ip:127.0.0.1", "ip:my-unit.localhost:1", "ip:::1", "ip:[::1]:30431", "usb:1.5", "usb:", "local:":
        check_address(uri)


@pytest.mark.parametrize(("uri", "cure"), [("usb:1.5.5", "cable.*iio_info -s"), ("ip:unit", "cable.*factory")])
def test_a_lost_link_says_what_to_check(uri, cure):
    with pytest.raises(LinkError, match=f"timed out; .*{cure}"), Link(uri).explaining("lost the link to"):
        raise OSError(110, "")


def test_a_replugged_unit_is_found_by_its_serial_number_and_no_other_is_opened(bus, radio_at):
    serials, opened = bus
    radio = radio_at("usb:1.5.5")
    radio.open()
    radio.close()
    serials["usb:1.5.5"] = "another"
    with pytest.raises(LinkError, match=f"{SERIAL_NUMBER}.*not plugged in"):
        radio.open()
    serials["usb:1.9.5"] = SERIAL_NUMBER
    assert radio.open().name.endswith("usb:1.9.5")
    assert opened == ["usb:1.5.5", "usb:1.9.5"]
