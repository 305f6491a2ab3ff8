"""Where the car stands before a drive in a scene with a site, against where the plan begins."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from vitl.gnss.geodesy import SiteFrame, great_circle, rear_axle
from vitl.gnss.nmea import Fix
from vitl.gnss.standstill import COVERAGE_95, NoGroundTruth, NoHeading, average_pose, average_position
from vitl.model.errors import BadInput, VitlError
from vitl.model.limits import MAX_EXTENT
from vitl.model.plan import Plan, PlanOptions
from vitl.model.pose import Pose, wrap
from vitl.model.profile import Profile
from vitl.model.scene import Scene, Site
from vitl.rig.job import Job

Planner = Callable[[Scene, PlanOptions], Plan]


class Start(NamedTuple):
    """The car as measured. With one antenna it is taken to point as planned, and `sigma_heading` is None."""

    pose: Pose
    sigma: float  # m
    sigma_heading: float | None

    def doubt(self, profile: Profile) -> str | None:
        """Why this is too vague to drive from, if it is."""
        limits = profile.limits
        if self.sigma_heading is None:
            return "the receiver gives no heading"
        if COVERAGE_95 * self.sigma > limits.start_tolerance:
            return f"the position is only known to {COVERAGE_95 * self.sigma:.2f} m"
        if (heading := COVERAGE_95 * math.degrees(self.sigma_heading)) > limits.start_tolerance_deg:
            return f"the heading is only known to {heading:.1f}°"
        return None


def require_site(plan: Plan) -> None:
    """Raises BadInput."""
    if plan.scene.site is None:
        raise BadInput(
            "--replan: the plan's scene has no [site], so the car cannot be found in it. "
            "Add one with vitl survey, and plan again."
        )


def located(job: Job, fixes: Sequence[Fix], replan: Planner | None) -> Job:
    """The job from where the fixes of a rest show the car, in a scene with a site. Raises VitlError."""
    assert job.plan.scene.site
    start = _measure(fixes, job.plan.scene.site, job.plan, job.profile)
    plan = _replanned(job.plan, job.profile, start, replan) if replan else job.plan
    pose, warnings = _check(start, plan, job.profile)
    return replace(job, plan=plan, start=pose, warnings=tuple(dict.fromkeys(job.warnings + warnings)))


def _measure(fixes: Sequence[Fix], site: Site, plan: Plan, profile: Profile) -> Start:
    if last := next((fix for fix in reversed(fixes) if fix.measured), None):
        _require_near(last, site)
    frame, heading = SiteFrame(site), plan.path.pose(0).heading
    try:
        try:
            rest = average_pose(fixes, frame, profile.antenna)
        except NoHeading:
            antenna = average_position(fixes, frame)
            x, y = rear_axle(antenna.x, antenna.y, heading, profile.antenna)
            return Start(Pose(float(x), float(y), heading), antenna.sigma, None)
    except NoGroundTruth as reason:
        raise VitlError(f"The start cannot be checked: {reason}.") from None
    pose = rest.pose._replace(heading=heading + wrap(rest.pose.heading - heading))
    return Start(pose, max(rest.sigma_longitudinal, rest.sigma_lateral), rest.sigma_heading)


def _replanned(plan: Plan, profile: Profile, start: Start, planner: Planner) -> Plan:
    """A plan with the same options, from where the car stands. Raises VitlError."""
    if doubt := start.doubt(profile):
        raise VitlError(f"--replan: {doubt}, so there is no pose to plan from. Put the car on the start.")
    return planner(replace(plan.scene, start=start.pose), plan.options)


def _check(start: Start, plan: Plan, profile: Profile) -> tuple[Pose | None, tuple[str, ...]]:
    """The pose to drive from, if it is sharp enough to use, and warnings. Raises VitlError."""
    limits, offset, doubt = profile.limits, start.pose.seen_from(plan.path.pose(0)), start.doubt(profile)
    blur = COVERAGE_95 if doubt else 0.0
    if math.hypot(offset.x, offset.y) > limits.start_tolerance + blur * start.sigma or abs(
        offset.heading
    ) > math.radians(limits.start_tolerance_deg) + blur * (start.sigma_heading or 0):
        raise VitlError(
            f"The car is not at the planned start: it stands {describe_offset(offset)}, and the limits are "
            f"{limits.start_tolerance:g} m and {limits.start_tolerance_deg:g}°. "
            f"Move it{'' if doubt else ', or add --replan to plan from where it stands'}."
        )
    if doubt:
        return None, (f"The start is checked only roughly: {doubt}. Line the car up with care.",)
    return start.pose, ()


def describe_offset(offset: Pose) -> str:
    return (
        f"{abs(offset.x):.2f} m {'ahead' if offset.x >= 0 else 'behind'}, "
        f"{abs(offset.y):.2f} m to the {'left' if offset.y >= 0 else 'right'}, "
        f"turned {abs(math.degrees(offset.heading)):.1f}° {'left' if offset.heading >= 0 else 'right'}"
    )


def _require_near(fix: Fix, site: Site) -> None:
    distance = great_circle((fix.lat, fix.lon), (site.lat, site.lon))
    if distance > MAX_EXTENT:
        swapped = great_circle((fix.lat, fix.lon), (site.lon, site.lat)) <= MAX_EXTENT
        raise VitlError(
            f"The car is not at the planned start: it is at lat {fix.lat:.5f}, lon {fix.lon:.5f}, "
            f"{distance / 1000:,.0f} km from the scene's [site]. "
            + (
                "Its lat and lon look swapped: swap them, and plan again."
                if swapped
                else "Is it the right scene?"
            )
        )
