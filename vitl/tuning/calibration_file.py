"""Writing a calibrated profile, so that it outlives the runs that it came from."""

import filecmp
import shutil
from pathlib import Path

from vitl.model.errors import BadInput
from vitl.model.profile import Profile
from vitl.model.profile_file import save_profile
from vitl.model.run import DBC_COPY, RECORD
from vitl.model.storage import replacing
from vitl.tuning.calibration import QUANTITIES, Calibration


def plot_path(output: Path) -> Path:
    return output.with_name(f"{output.stem}-fit.png")


def check_output(output: Path, plot: bool = True, force: bool = False) -> None:
    """Raises BadInput unless the profile and its plot can be written without a loss."""
    if output.suffix.lower() != ".toml":
        raise BadInput(f"-o {output}: a profile's name ends in .toml.")
    for path in (output, *([plot_path(output)] if plot else [])):
        if path.exists() and not force:
            raise BadInput(f"{path}: exists already. Name another profile with -o, or add --force.")


def save_calibration(
    calibration: Calibration, output: Path, *, plot: bool = True, force: bool = False
) -> list[Path]:
    """Write the profile, its plot, and its DBC if that lay in a run. Returns the files. Raises BadInput."""
    check_output(output, plot, force)
    profile, files = _with_own_dbc(calibration.profile, output)
    save_profile(profile, output, _comment(calibration))
    if plot:
        from vitl.pictures.figure import save_figure
        from vitl.tuning.calibration_plot import draw_calibration

        files.append(plot_path(output))
        save_figure(draw_calibration(calibration), files[-1])
    return [output, *files]


def _with_own_dbc(profile: Profile, output: Path) -> tuple[Profile, list[Path]]:
    if not profile.bus:
        return profile, []
    source, copy = Path(profile.bus.dbc), output.with_suffix(".dbc")
    if source.name != DBC_COPY or not source.with_name(RECORD).exists():
        return profile, []
    if is_new := not copy.exists():
        with replacing(copy) as scratch:
            shutil.copyfile(source, scratch)
    elif not filecmp.cmp(source, copy, shallow=False):
        raise BadInput(f"{copy}: is another DBC than the runs used, and stays. Name another profile with -o.")
    bus = profile.bus.model_copy(update={"dbc": str(copy.absolute())})
    return profile.model_copy(update={"bus": bus}), [copy] if is_new else []


def _comment(calibration: Calibration) -> str:
    kind = "SIMULATED runs, so not for a real car" if calibration.simulated else "these runs"
    lines = [f"The dynamics were fitted by vitl calibrate to {kind}:"]
    lines += [f"  {folder.absolute().name}" for folder in calibration.runs]
    for key, estimate in calibration.estimates.items():
        measured = f"+/- {estimate.uncertainty} {QUANTITIES[key].unit}".strip()
        lines.append(f"{key}: {f'left alone: {estimate.reason}' if estimate.reason else measured}")
    return "\n".join(lines)
