"""Measures bare points, which go to the filter as they are."""

import numpy as np

from pmbm_tracker.geometry.plane import inside
from pmbm_tracker.geometry.pose import Pose, as_complex
from pmbm_tracker.ggiw.density import single_points
from pmbm_tracker.ggiw.matrices import Matrix
from pmbm_tracker.lidar.measuring.measurement import Measurement, Sources, new_grid, sensor_arguments
from pmbm_tracker.lidar.seeing.coverage import Coverage
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.seeing.grid_sensor import GridSensor, ShadowedSensor
from pmbm_tracker.scan import Points
from pmbm_tracker.settings.models import Models


class BarePoints:
    def __init__(self) -> None:
        self._grid: IntensityGrid | None = None

    def measure(self, data: Points, time: float, models: Models) -> Measurement:
        xy, settings = np.array(data.xy, float).reshape(-1, 2), models.settings
        if self._grid is None and (len(xy) or settings.sensor_position):
            centre = complex(*(settings.sensor_position or np.median(xy, axis=0)))
            self._grid = new_grid(centre, settings.max_range, settings)
        sensor = self._sensor(models)
        for (_, typical), share in zip(models.classes, settings.class_shares, strict=False):
            sensor.classes.append(own := self._sensor(models))
            own.typical, own.share = typical, share
        coverage, places = Coverage(settings, self._grid, Pose(), sensor), as_complex(xy)
        kept = np.flatnonzero(inside(places, coverage.region)) if coverage.region else np.arange(len(places))
        places = places[kept]
        # The filter breaks ties by index, so put the points in an order that neither the input nor the frame affects.
        order = np.abs(places - places.sum() / max(len(places), 1)).argsort()
        points = single_points(places[order].tolist())
        if data.covariance is not None:
            sensor.set_errors(points, [Matrix(each) for each in data.covariance[kept[order]].tolist()])
        return Measurement(time, points, sensor, coverage, Sources(places, order.argsort()))

    def _sensor(self, models: Models) -> GridSensor:
        settings = models.settings
        model = sensor_arguments(models, settings.detection_probability, self._grid)
        if settings.occlusion and settings.sensor_position:
            return ShadowedSensor(complex(*settings.sensor_position), *model)
        return GridSensor(*model)
