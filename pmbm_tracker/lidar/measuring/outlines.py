"""Chooses the measurement model for the objects' outline, and cuts the segments as that model takes them."""

from pmbm_tracker.lidar.measuring.box import BoxSensor
from pmbm_tracker.lidar.measuring.mixed import DENT_NOISE, MixedSensor
from pmbm_tracker.lidar.measuring.round import RoundSensor
from pmbm_tracker.lidar.measuring.segments import Segment, cut_at_dents, cut_to_length, without_slivers
from pmbm_tracker.lidar.measuring.sensor import LidarSensor
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.seeing.visibility import Visibility
from pmbm_tracker.pmbm.sensor import Sensor
from pmbm_tracker.settings.models import Models


def sensor_for(
    model: Sensor, models: Models, visibility: Visibility, segments: list[Segment], previous: Objects, rate: float
) -> LidarSensor:
    """For one sweep. `model` has the numbers of the paper's model, and `rate` is the updates a second by all lidars."""
    settings = models.settings
    if settings.outline == "box" and not models.classes:
        return BoxSensor(model, settings, visibility, cut_to_length(segments, settings.object_width))
    size, noise = (settings.object_length, settings.object_width), settings.sensor_noise
    segments = without_slivers(cut_at_dents(segments, *size, DENT_NOISE * noise if models.classes else noise), *size)
    tracked = [each.centre for each in previous.all if not each.hidden]
    if not models.classes:
        return RoundSensor(model, settings, visibility, segments, tracked, rate)
    sensor = MixedSensor(model, settings, visibility, segments, tracked, rate)
    sensor.add_classes(models.classes, previous.all, rate)
    return sensor
