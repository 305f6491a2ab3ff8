"""`vitl survey`: tie a scene to the ground."""

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vitl.cli import terminal
from vitl.cli.gnss_options import GnssOption, NtripOption, caster_from
from vitl.model.errors import BadInput, LinkError, VitlError

if TYPE_CHECKING:
    from vitl.gnss.receiver import Receiver
    from vitl.gnss.survey import Mark, Survey
    from vitl.model.pose import Point
    from vitl.model.scene import Scene

FIX_TIMEOUT = 120.0  # s: RTK usually fixes within a minute
MAX_SECONDS = 600.0  # on a mark; a longer average gains little
MAX_SIGMA = 0.02  # m at the start or the goal, past which the marks are badly placed


def command(
    scene: Annotated[Path, typer.Argument(help="The scene to write [site] into.")] = Path("scene.toml"),
    mark: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X,Y[=FILE]",
            help="A mark's scene coordinates, with the file recorded on it where there is no live receiver. "
            "Give two or more; with none, they are asked for.",
        ),
    ] = None,
    gnss: GnssOption = None,
    ntrip: NtripOption = None,
    seconds: Annotated[float, typer.Option(help="How long a live receiver is averaged on each mark.")] = 20.0,
    quality: Annotated[
        str | None, typer.Option(help="The least fix: fixed, float, dgps or any. Default: the profile's.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(help="The largest residual that is accepted, in metres.")
    ] = 0.03,
    replace: Annotated[bool, typer.Option("--replace", help="Replace a site that the scene has.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Tie a scene to the ground: hold the antenna over marks whose scene coordinates you know.

    Example: vitl survey scene.toml --gnss /dev/ttyACM0:115200 --mark 0,0 --mark 20,0 --mark 8,-7
    """
    from vitl.gnss.site_file import write_site
    from vitl.gnss.survey import fit_site
    from vitl.model.profile import Gnss
    from vitl.model.scene_file import load_scene
    from vitl.model.validation import validate_flags

    if not 1 <= seconds <= MAX_SECONDS:
        raise BadInput(f"--seconds: must be from 1 to {MAX_SECONDS:g}, not {seconds:g}.")
    if not 0 < tolerance < math.inf:
        raise BadInput(f"--tolerance: must be a length in metres above 0, not {tolerance:g}.")
    if scene.suffix.lower() == ".csv":
        raise BadInput(f"{scene}: a TPCAP file has no place for a site. Survey a .toml scene.")
    loaded = load_scene(scene)
    demand = validate_flags(Gnss, quality=quality or loaded.profile.gnss.quality).quality
    replace = replace or (loaded.site is not None and _may_replace(scene))
    survey = fit_site(_measure(mark or [], gnss, ntrip, seconds, demand))
    misfit = survey.misfit(tolerance)
    _warn(survey, loaded)
    if not as_json:
        _show(survey)  # first, so that the field work outlives a file that cannot be written
    if not misfit:
        write_site(scene, survey.site, replace)
    if as_json:
        terminal.say_json({"scene": str(scene), "written": not misfit, **survey.as_json()})
    if misfit:
        raise VitlError(f"{scene} is unchanged: {misfit}")
    if not as_json:
        terminal.say(f"Wrote [site] to {scene}. A plan holds its scene, so plan again.")
        terminal.suggest("plan", scene)


def _may_replace(scene: Path) -> bool:
    from vitl.gnss.site_file import site_exists

    if sys.stdin.isatty() and typer.confirm(f"{scene} has a site already. Replace it?", err=True):
        return True
    raise site_exists(scene)


def _measure(
    given: list[str], gnss: str | None, ntrip: str | None, seconds: float, quality: str
) -> list["Mark"]:
    from vitl.gnss.receiver import Receiver
    from vitl.gnss.survey import check_layout, parse_point

    points = [parse_point(text.partition("=")[0]) for text in given]
    files = [text.partition("=")[2] for text in given]
    live, recorded = gnss is not None and not any(files), gnss is None and bool(files) and all(files)
    if not live and not recorded:
        raise BadInput(
            "Name a live receiver with --gnss, or else a recording for every mark: "
            "--mark 0,0=first.nmea --mark 20,0=second.nmea."
        )
    if points:
        check_layout(points)
    caster = caster_from(ntrip, gnss)
    if gnss is None:
        return [_from_file(point, Path(file), quality) for point, file in zip(points, files, strict=True)]
    with Receiver(gnss, ntrip=caster) as receiver:
        if receiver.recorded:
            raise BadInput(
                f"--gnss {gnss}: a recording is of one place. Give one for each mark: --mark X,Y=FILE."
            )
        marks: list[Mark] = []
        for point in points or iter(lambda: _ask_for_point(marks), None):
            marks.append(_from_receiver(point, receiver, seconds, quality))
        return marks


def _from_file(point: "Point", path: Path, quality: str) -> "Mark":
    from vitl.gnss.nmea import read_fixes
    from vitl.gnss.standstill import NoGroundTruth
    from vitl.gnss.survey import measure_mark

    fixes = read_fixes(path)
    if not fixes:
        raise BadInput(
            f"{path}: holds no GGA sentence. Name the receiver's NMEA log of mark {_label(point)}."
        )
    try:
        return measure_mark(point, fixes, quality)
    except NoGroundTruth as reason:
        raise NoGroundTruth(f"{path}: {reason}. Record mark {_label(point)} again.") from None


def _from_receiver(point: "Point", receiver: "Receiver", seconds: float, quality: str) -> "Mark":
    """On a terminal, a mark that fails is tried again, so that those before it are not lost."""
    from vitl.gnss.receiver import collect, wait_for_fix
    from vitl.gnss.standstill import NoGroundTruth
    from vitl.gnss.survey import measure_mark

    while True:
        _ask(f"Hold the antenna still over mark {_label(point)}, then press Enter.")
        try:
            wait_for_fix(receiver, quality, FIX_TIMEOUT, terminal.note)
            with terminal.progress("Averaging", int(seconds)) as advance:
                mark = measure_mark(point, collect(receiver, seconds, advance), quality)
        except (NoGroundTruth, LinkError) as reason:
            corrections = receiver.status().ntrip
            if not sys.stdin.isatty() or (corrections and corrections.state == "refused"):
                raise
            terminal.warn(f"mark {_label(point)}: {str(reason).rstrip('.')}.")
        else:
            terminal.note(f"Mark {_label(point)}: {mark.fixes} fixes, good to {mark.sigma * 100:.1f} cm.")
            return mark


def _ask_for_point(marks: list["Mark"]) -> "Point | None":
    """None once the user has finished, with marks that can fix a site."""
    from vitl.gnss.survey import check_layout, parse_point

    finish = ", or Enter to finish" if len(marks) >= 2 else ""
    while True:
        answer = _ask(f"Scene coordinates of mark {len(marks) + 1}, as X,Y{finish}:")
        try:
            if answer:
                return parse_point(answer)
            check_layout([mark.point for mark in marks])
            return None
        except BadInput as mistake:
            if not sys.stdin.isatty():
                raise
            terminal.warn(str(mistake))


def _ask(question: str) -> str:
    terminal.note(question)
    if not (answer := sys.stdin.readline()):
        raise BadInput("Nobody answers. Run this in a terminal, or give recordings: --mark X,Y=FILE.")
    return answer.strip()


def _label(point: "Point") -> str:
    return f"{point[0]:g},{point[1]:g}"


def _warn(survey: "Survey", scene: "Scene") -> None:
    for warning in dict.fromkeys(warning for mark in survey.marks for warning in mark.warnings):
        terminal.warn(warning)
    if len(survey.marks) == 2:
        terminal.warn(
            "two marks check only their distance, and fit when swapped too. A third checks the rest."
        )
    ends = [scene.start, *([scene.goal] if scene.goal else []), *(scene.slot.corners if scene.slot else [])]
    if (sigma := max(survey.sigma_at((end[0], end[1])) for end in ends)) > MAX_SIGMA:
        terminal.warn(
            f"the tie is uncertain by {sigma * 100:.1f} cm at the start or goal. Put marks round both."
        )


def _show(survey: "Survey") -> None:
    from vitl.gnss.quality import quality_name

    terminal.table(
        ("Mark (m)", "Fix", "Latitude", "Longitude", "Fixes", "Sigma (cm)", "Residual x (cm)", "y (cm)"),
        [
            (
                _label(mark.point),
                quality_name(mark.quality),
                f"{mark.lat:.8f}",
                f"{mark.lon:.8f}",
                mark.fixes,
                f"{mark.sigma * 100:.1f}",
                f"{x * 100:+z.1f}",
                f"{y * 100:+z.1f}",
            )
            for mark, (x, y) in zip(survey.marks, survey.residuals, strict=True)
        ],
        left=2,
    )
    site = survey.site
    terminal.say(
        f"\nOrigin at {site.lat:.9f}, {site.lon:.9f}, height {site.height:.2f} m; "
        f"+x bears {site.x_axis_bearing_deg:.4f}° ± {survey.bearing_sigma_deg:.3f}°."
    )
