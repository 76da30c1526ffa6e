"""A deployment's build context: the code of the dpot that wrote it, and nothing else."""

import json
import shutil
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path

IMAGE_FOLDER = "image"
PACKAGES = ("otnode", "coordinator", "dpot")
_CODE = ("*.py", "templates/*", "Dockerfile")


def write_context(context: Path) -> None:
    """dpot may be on no index and in no checkout, so the installed packages are copied."""
    if context.exists():
        shutil.rmtree(context)
    for package in PACKAGES:
        installed = Path(str(files(package)))
        for path in [path for pattern in _CODE for path in installed.rglob(pattern)]:
            copy = context / package / path.relative_to(installed)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
    shutil.copyfile(Path(__file__).with_name("Dockerfile"), context / "Dockerfile")
    (context / "pyproject.toml").write_text(_project(), encoding="utf-8")


def _project() -> str:
    installed = distribution("dpot")
    needs = [need for need in installed.requires or () if "extra ==" not in need]
    scripts = installed.entry_points.select(group="console_scripts")
    lines = [
        "[build-system]",
        'requires = ["hatchling"]',
        'build-backend = "hatchling.build"',
        "[project]",
        'name = "dpot"',
        f'version = "{installed.version}"',
        f"dependencies = {json.dumps(needs)}",
        "[project.scripts]",
        *(f'{script.name} = "{script.value}"' for script in scripts),
        "[tool.hatch.build.targets.wheel]",
        f"packages = {json.dumps(PACKAGES)}",
    ]
    return "\n".join(lines) + "\n"
