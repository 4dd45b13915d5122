"""Growth from tag returns: Fabens's increments with their spread and measurement error."""

from vbgbayes.models.tags.fit import TagFit
from vbgbayes.models.tags.options import TAG_FAMILIES
from vbgbayes.models.tags.prepare import fit_tags
from vbgbayes.surveys.tags import read_tags

__all__ = ["TAG_FAMILIES", "TagFit", "fit_tags", "read_tags"]
