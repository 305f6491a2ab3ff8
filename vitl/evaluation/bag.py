"""A run as a ROS 2 bag: one MCAP file of standard messages."""

import json
import math
import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from vitl.evaluation.pairing import Pairs
from vitl.evaluation.results import RunResult
from vitl.gnss.nmea import Fix
from vitl.gnss.quality import DGPS, FIXED, FLOAT, SBAS
from vitl.model.errors import BadInput
from vitl.model.plan import Track
from vitl.model.pose import Floats
from vitl.model.storage import replacing

try:
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore
except ImportError:
    raise BadInput("--format mcap needs the ros extra. Install it with: pip install 'vitl[ros]'") from None

SCENE_FRAME, CAR_FRAME, ANTENNA_FRAME = "map", "base_link", "gnss"
# From sensor_msgs: NavSatStatus for each GGA quality (else a plain fix), and NavSatFix's covariance types.
STATUS = {SBAS: 1, DGPS: 2, FLOAT: 2, FIXED: 2}
SERVICE_GPS = 1
COVARIANCE_UNKNOWN, COVARIANCE_APPROXIMATED = 0, 1
MAX_STAMP = 2**31 - 1  # s: builtin_interfaces/Time has an int32
HEIGHT_SIGMAS = 2.0  # of a horizontal sigma: our assumption

_STORE = get_typestore(Stores.ROS2_HUMBLE)


def save_bag(pairs: Pairs, path: Track, result: RunResult, file: Path) -> None:
    """Raises BadInput."""
    if not 0 <= pairs.time[0] <= pairs.time[-1] < MAX_STAMP:
        raise BadInput(f"{result.run}: a bag cannot hold its date, which is not from 1970 to 2038. Use csv.")
    with replacing(file) as scratch, TemporaryDirectory() as folder:
        bag = Path(folder, "bag")
        with Writer(bag, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
            topics = {}
            for topic, stamp, message in _messages(pairs, path, result):
                kind = message.__msgtype__
                if topic not in topics:
                    topics[topic] = writer.add_connection(topic, kind, typestore=_STORE)
                writer.write(topics[topic], stamp, _STORE.serialize_cdr(message, kind))
        shutil.copyfile(next(bag.glob("*.mcap")), scratch)


def _messages(pairs: Pairs, path: Track, result: RunResult) -> Iterator[tuple[str, int, Any]]:
    stamps = [round(time * 1000) * 1_000_000 for time in pairs.time.tolist()]
    first = stamps[0]
    yield "/vitl/run", first, _new("std_msgs/String", json.dumps(result.as_json()))
    poses = [_pose(first, pose) for pose in path.poses]
    yield "/vitl/plan", first, _new("nav_msgs/Path", _header(first, SCENE_FRAME), poses)
    for stamp, fix, measured, planned in zip(stamps, pairs.fixes, pairs.measured, pairs.planned, strict=True):
        yield "/vitl/pose", stamp, _pose(stamp, measured)
        yield "/vitl/planned_pose", stamp, _pose(stamp, planned)
        yield "/vitl/fix", stamp, _fix(stamp, fix)
        yield "/tf", stamp, _transform(stamp, measured)


def _new(name: str, *fields: Any) -> Any:
    return _STORE.types[name.replace("/", "/msg/")](*fields)


def _header(stamp: int, frame: str) -> Any:
    return _new("std_msgs/Header", _new("builtin_interfaces/Time", *divmod(stamp, 10**9)), frame)


def _place(kind: str, pose: Floats) -> tuple[Any, Any]:
    x, y, heading = pose.tolist()
    turn = _new("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(heading / 2), math.cos(heading / 2))
    return _new(kind, x, y, 0.0), turn


def _pose(stamp: int, pose: Floats) -> Any:
    placed = _new("geometry_msgs/Pose", *_place("geometry_msgs/Point", pose))
    return _new("geometry_msgs/PoseStamped", _header(stamp, SCENE_FRAME), placed)


def _transform(stamp: int, pose: Floats) -> Any:
    moved = _new("geometry_msgs/Transform", *_place("geometry_msgs/Vector3", pose))
    stamped = _new("geometry_msgs/TransformStamped", _header(stamp, SCENE_FRAME), CAR_FRAME, moved)
    return _new("tf2_msgs/TFMessage", [stamped])


def _fix(stamp: int, fix: Fix) -> Any:
    status = _new("sensor_msgs/NavSatStatus", STATUS.get(fix.quality, 0), SERVICE_GPS)
    covariance = np.diag(np.square((fix.sigma or 0.0) * np.array([1, 1, HEIGHT_SIGMAS]))).ravel()
    known = COVARIANCE_APPROXIMATED if fix.sigma else COVARIANCE_UNKNOWN
    header = _header(stamp, ANTENNA_FRAME)
    return _new("sensor_msgs/NavSatFix", header, status, fix.lat, fix.lon, fix.height, covariance, known)
