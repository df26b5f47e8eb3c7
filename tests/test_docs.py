"""The manual keeps up with the product."""

import re
from pathlib import Path

import msgspec
import pytest

import gdss_radar
from gdss_radar.cli.main import commands
from gdss_radar.messages import MESSAGE_TYPES, Outline, Replay, ZonePresence
from gdss_radar.settings import schema
from sim_backend.scene import Scene
from sim_backend.virtual_pluto.device import FAULTS


def walk(kind):
    """A type, and every type inside it."""
    yield kind
    inner = [field.type for field in getattr(kind, "fields", ())] + list(getattr(kind, "types", ()))
    for part in inner + ([kind.item_type] if hasattr(kind, "item_type") else []):
        yield from walk(part)


ROOT = Path(__file__).parents[1]
SECTIONS = [field.type for field in msgspec.structs.fields(schema.Settings) if field.name not in ("scene", "zones")]
SCENE_TABLES = [
    kind.cls for kind in walk(msgspec.inspect.type_info(Scene)) if isinstance(kind, msgspec.inspect.StructType)
]


def fields(*kinds):
    return [name for kind in kinds for name in kind.__struct_fields__]


NAMES_BY_PAGE = {
    "settings.md": fields(*SECTIONS, schema.ZoneSettings),
    "messages.md": fields(
        *MESSAGE_TYPES.values(), gdss_radar.Detection, gdss_radar.Track, ZonePresence, Outline, Replay
    ),
    "python.md": gdss_radar.__all__,
    "commands.md": list(commands.commands),
    "simulator.md": [*FAULTS, *fields(*SCENE_TABLES)],
}


@pytest.mark.parametrize("page", NAMES_BY_PAGE)
def test_every_name_is_explained(page):
    words = set(re.findall(r"[\w-]+", (ROOT / "docs" / page).read_text(encoding="utf-8")))
    assert [name for name in NAMES_BY_PAGE[page] if name not in words] == []


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
