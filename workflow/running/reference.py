"""The reference runs: the tidy tables of one finished study, compressed, and what made them."""

import json
import lzma
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from workflow.running import data_files
from workflow.running.config import KEYS, ConfigError, folder
from workflow.running.files import source, write_bytes, write_text
from workflow.running.provenance import FORMAT

MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Reference:
    """`made_by` is as in provenance.json, and `experiments` as `Batches.describe` gives them."""

    folder: str
    made_by: dict[str, Any]
    experiments: dict[str, dict[str, Any]]

    @classmethod
    def find(cls, config: Mapping[str, Any]) -> "Reference":
        """Return the reference at the config's scale. It has no experiments if none is stored."""
        place = folder(config, "reference")
        place = source(place) if config["scale"] == "paper" else place
        if not Path(place, MANIFEST).exists():
            return cls(place, {}, {})
        manifest = json.loads(Path(place, MANIFEST).read_bytes())
        if manifest["format"] != FORMAT:
            raise ConfigError(
                f"{place}/{MANIFEST} has format {manifest['format']}, and this version reads "
                f"{FORMAT}. Upgrade, or remove that folder."
            )
        return cls(place, manifest["made_by"], manifest["experiments"])

    def path(self, slug: str) -> str:
        return f"{self.folder}/{slug}.csv.xz"

    def is_current(self, slug: str, code: str) -> bool:
        """Tell whether the present code and data files are those that made these runs."""
        stored = self.experiments[slug]
        read = set(stored["files"].items())
        return stored["code"] == code and not data_files.changed(read)

    def require_match(self, config: Mapping[str, Any]) -> None:
        """Refuse a config that asks for other runs than the stored ones."""
        if not self.experiments:
            remedy = "scale=quick" if config["scale"] == "quick" else "runs=reference"
            raise ConfigError(f"{self.folder}/ holds no reference runs: leave {remedy} out")
        for key in ("seed", "replications"):
            stored = self.made_by["config"][key]
            if config[key] not in (stored, KEYS[key]["default"]):
                raise ConfigError(
                    f"config key {key} is {config[key]!r}, but the reference runs were made with "
                    f"{stored!r}: leave out either it or runs=reference"
                )


def unpack(path: str) -> bytes:
    try:
        return lzma.decompress(Path(path).read_bytes())
    except lzma.LZMAError as error:
        raise SystemExit(f"{path} is damaged ({error}): get it again from git") from None


def restore(output: str, packed: str) -> None:
    write_bytes(output, unpack(packed))


def store(
    place: str,
    provenance: str,
    runs: dict[str, str],
    experiments: dict[str, dict[str, Any]],
    records: dict[str, str],
) -> None:
    """Replace the reference. The manifest goes first and comes last, so half of one is none."""
    reference = Reference(place, json.loads(Path(provenance).read_bytes()), experiments)
    for old in [Path(place, MANIFEST), *Path(place).glob("*.csv.xz")]:
        old.unlink(missing_ok=True)
    for slug, path in runs.items():
        experiments[slug]["files"] = dict(data_files.recorded(records[slug]))
        write_bytes(reference.path(slug), lzma.compress(Path(path).read_bytes()))
    manifest = {"format": FORMAT, "made_by": reference.made_by, "experiments": experiments}
    write_text(Path(place, MANIFEST), json.dumps(manifest, indent=1, sort_keys=True) + "\n")
