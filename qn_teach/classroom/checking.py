"""Find out what kind of file this is, and what is wrong with it."""

from pathlib import Path

from qn_teach.errors import ExerciseError, ModelError, TooLargeError, nearest
from qn_teach.homework.exercise import Source
from qn_teach.homework.validate import validate
from qn_teach.models.files import load
from qn_teach.models.toml_files import TomlFile
from qn_teach.solvers.solve import solve


def _model_faults(path: Path) -> list[str]:
    net = load(path)
    try:
        solve(net)
    except TooLargeError:
        pass  # It can still be simulated.
    except ModelError as error:
        return [f"{path}: {error}"]
    return []


def file_faults(path: Path, variants: int) -> list[str]:
    """The faults of a model, exercise or assignment file."""
    try:
        keys = TomlFile.open(path, ExerciseError).parse()
        if any(
            key in ("title", "story") or nearest(key, ["parts"])
            for key in keys
            if "rates" not in key
        ):
            return validate(Source.find(path), variants)
        return _model_faults(path)
    except (ExerciseError, ModelError) as error:
        return [str(error)]
