"""Whether the files that settings name can be read where the run will be."""

from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.config import Config
from sai_common.config.loading import merge, validate
from sai_common.run.start_positions import read_start_positions
from sai_common.strength.panel import panel_of_setting, shipped_panel_with_id

_SETTINGS_MOUNT = Path("/etc/sai")


def _seen_by_pods(setting: str, name: str, overlay: Path) -> str:
    """The manifests mount only the ConfigMap with sai.toml, whose files lie in the overlay."""
    if Path(name) == _SETTINGS_MOUNT or Path(name).parent == _SETTINGS_MOUNT:
        return str(overlay / Path(name).relative_to(_SETTINGS_MOUNT))
    raise SaiError(
        f"{setting}: the pods cannot see {name}, unless you mount it; `sai train --no-start` and `sai push` "
        "bring a run with its files"
    )


def check_named_files(config: Config, stored: Config | None, overlay: Path, is_for_pods: bool) -> list[str]:
    """A run has its own copy of what it names already. Returns the settings that hold only here."""
    panel, starts, local = config.evaluation.panel, config.selfplay.start_positions, []

    def found(setting: str, name: str) -> str:
        if is_for_pods:
            return _seen_by_pods(setting, name, overlay)
        local.append(setting)
        return name

    if not stored or panel != stored.evaluation.panel:
        if panel not in ("auto", "own") and not shipped_panel_with_id(panel):
            panel = found("evaluation.panel", panel)
        panel_of_setting(validate(merge(config.model_dump(), {"evaluation": {"panel": panel}})))
    if starts and (not stored or starts != stored.selfplay.start_positions):
        paths = [found("selfplay.start_positions", name) for name in starts]
        read_start_positions(validate(merge(config.model_dump(), {"selfplay": {"start_positions": paths}})))
    return list(dict.fromkeys(local))
