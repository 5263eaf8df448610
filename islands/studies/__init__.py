"""Studies: problems × methods × seeds, with measures and statistics."""

from islands.studies.api import study
from islands.studies.folder import Study, is_study, load_study

__all__ = ["Study", "is_study", "load_study", "study"]
