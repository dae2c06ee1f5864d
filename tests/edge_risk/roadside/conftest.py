import pytest

from edge_risk.surfaces.file import load_surface, save_surface
from edge_risk.surfaces.site import Entry
from tests.support.surfaces import synthetic_surface


@pytest.fixture
def surface(tmp_path):
    """Saved as bend.surface. The beacon is 100 m past the sensors."""
    save_surface(synthetic_surface(entry=Entry(45.6, 24.6, 0.0)), tmp_path / "bend.surface")
    return load_surface(tmp_path / "bend.surface")


@pytest.fixture
def write_config(tmp_path, surface):
    def write(more=""):
        (tmp_path / "pole.toml").write_text(
            f'[unit]\nname = "bend"\n[roadside]\nsurface = "bend.surface"\n{more}'
        )
        return tmp_path / "pole.toml"

    return write
