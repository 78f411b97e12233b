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
MADE_BY = ("seed", "commit", "config")
TIMES = "_times"  # no experiment's name starts so
# A manifest that lists no parts is from before these methods had files of their own.
ONCE_INSIDE = {
    "portfolio": ("conditional_portfolio", "conditional"),
    "elliptical": ("conditional_elliptical", "conditional"),
    "network": ("path_mixture", "path mixture"),
    "pareto": ("largest_term", "Asmussen-Kroese"),
    "weibull": ("largest_term", "Asmussen-Kroese"),
}


@dataclass(frozen=True)
class Reference:
    """`made_by` has the seed, commit and config, as in provenance.json.

    Each of the `experiments` has its `replications`, `sizes` and `parts`. Each part has its
    `method`, `label`, `parameters` and `setting`, and the `code` and the `files` that made it.
    """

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
        try:
            manifest = json.loads(Path(place, MANIFEST).read_bytes())
            if manifest["format"] == FORMAT:
                found = {slug: _entry(slug, e) for slug, e in manifest["experiments"].items()}
                return cls(place, {key: manifest["made_by"][key] for key in MADE_BY}, found)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise ConfigError(
                f"{place}/{MANIFEST} is damaged ({type(error).__name__}: {error}). Get it again "
                "from git; or delete it, and `snakemake store_reference` makes a new reference."
            ) from None
        raise ConfigError(
            f"{place}/{MANIFEST} has format {manifest['format']}, and this version reads "
            f"{FORMAT}. Upgrade, or remove that folder."
        )

    def path(self, slug: str) -> str:
        return f"{self.folder}/{slug}.csv.xz"

    def require_match(self, config: Mapping[str, Any], stored: Mapping[str, str]) -> None:
        """Refuse a config that asks for other runs of the experiments that are `stored` here."""
        if not self.experiments:
            remedy = "scale=quick" if config["scale"] == "quick" else "runs=reference"
            raise ConfigError(f"{self.folder}/ holds no reference runs: leave {remedy} out")
        seed, asked = self.made_by["config"]["seed"], config["replications"]
        if config["seed"] not in (seed, KEYS["seed"]["default"]):
            raise ConfigError(
                f"config key seed is {config['seed']!r}, but the reference runs were made with "
                f"{seed!r}: leave out either it or runs=reference"
            )
        for slug, name in stored.items() if asked != self.made_by["config"]["replications"] else ():
            held = self.experiments[name]["replications"]
            if (asked.get(slug, held) if isinstance(asked, dict) else asked) != held:
                raise ConfigError(
                    f"config key replications is {asked!r}, but the reference runs were made with "
                    f"{held} of {slug}. Leave out runs=reference, or name only experiments of your "
                    "own, as in replications={mine: 50}."
                )


def is_current(part: Mapping[str, Any], code: str) -> bool:
    """Tell whether the present code and data files are those that made a stored part."""
    return part["code"] == code and not data_files.changed(set(part["files"].items()))


def _entry(slug: str, stored: dict[str, Any]) -> dict[str, Any]:
    """The experiment's own part is described at the top, and the others under `added`."""
    own = {"method": None, "label": None, "setting": None}
    own |= {"code": stored["code"], "files": stored["files"]}
    added = stored.get("added", [])
    if "added" not in stored and slug in ONCE_INSIDE:
        name, label = ONCE_INSIDE[slug]
        added = [own | {"method": f"workflow.methods.{name}:{name}", "label": label}]
    parts: list[dict[str, Any]] = [
        {key: part[key] for key in own} | {"parameters": dict(part.get("parameters") or {})}
        for part in (own, *added)
    ]
    return {"replications": stored["replications"], "sizes": stored["sizes"], "parts": parts}


def unpack(path: str) -> bytes:
    try:
        return lzma.decompress(Path(path).read_bytes())
    except lzma.LZMAError as error:
        raise SystemExit(f"{path} is damaged ({error}): get it again from git") from None


def restore(output: str, packed: str) -> None:
    write_bytes(output, unpack(packed))


def store(
    place: str, provenance: str, runs: dict[str, str], experiments: dict[str, dict[str, Any]]
) -> None:
    """Replace the reference. The manifest goes first and comes last, so half of one is none.

    Each part of the `experiments` has the folder of its `records` in place of its `files`.
    """
    for old in [Path(place, MANIFEST), *Path(place).glob("*.csv.xz")]:
        old.unlink(missing_ok=True)
    for slug, path in runs.items():
        write_bytes(Path(place, f"{slug}.csv.xz"), lzma.compress(Path(path).read_bytes()))
    for entry in experiments.values():
        for part in entry["parts"]:
            part["files"] = dict(data_files.recorded(part.pop("records")))
        own, *added = entry.pop("parts")
        entry |= {"code": own["code"], "files": own["files"], "added": added}
    made_by = json.loads(Path(provenance).read_bytes())
    manifest = {"format": FORMAT, "made_by": made_by, "experiments": experiments}
    write_text(Path(place, MANIFEST), json.dumps(manifest, indent=1, sort_keys=True) + "\n")
