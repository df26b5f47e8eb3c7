"""The form of libiio's addresses. libiio would look a malformed one up as a host, or search the network."""

import ipaddress
import re

from hardware.errors import InputError

_FORMS = {
    "ip": "ip:ADDRESS or ip:ADDRESS:PORT",
    "usb": "usb:BUS.DEVICE.INTERFACE, as `iio_info -s` lists it",
    "local": "local: alone",
    "serial": "serial:PORT,BAUD",
}
SCHEMES = tuple(f"{scheme}:" for scheme in _FORMS)


def check_address(uri: str) -> None:
    """Of one that starts with one of `SCHEMES`."""
    scheme, _, rest = uri.partition(":")
    if uri == "ip:":
        raise InputError("--radio ip: names no address; a transmitter must be named, not searched for")
    if _is_valid(scheme, rest):
        return
    meant = re.sub(r"^(\w+:/+|ip:|usb:|/+|\w+@)+|/+$", "", "".join(rest.split())).replace(",", ".")
    form = f"{scheme}:{meant}" if meant and _is_valid(scheme, meant) else _FORMS[scheme]
    raise InputError(f"--radio {uri} is not an address; write {form}")


def _is_valid(scheme: str, rest: str) -> bool:
    if scheme == "usb":
        return bool(re.fullmatch(r"(\d{1,3}\.\d{1,3}(\.\d{1,3})?)?", rest))
    if scheme != "ip":
        return bool(rest) == (scheme == "serial")
    host = rest
    if with_port := re.fullmatch(r"(?:\[(.+)\]|([^:]+)):([1-9]\d{0,4})", rest):
        host = with_port[1] or with_port[2]
        if int(with_port[3]) > 65535:
            return False
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return bool(re.fullmatch(r"(\w[\w-]*\.)*[A-Za-z_\d-]*[A-Za-z][\w-]*\.?", host))
    return True
