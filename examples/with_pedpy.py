"""Walking speed and density by PedPy, the library of pedestrian dynamics. Run it in the folder where you have run

pmbm-tracker track my.bag --smooth --out tracks.csv --stats stats.json
"""

import json
from pathlib import Path

import pandas as pd
import pedpy

stats = json.loads(Path("stats.json").read_text())
tracks = pd.read_csv("tracks.csv").rename(columns={"scan": "frame"})
trajectories = pedpy.TrajectoryData(data=tracks[["id", "frame", "x", "y"]], frame_rate=stats["rate"])

speeds = pedpy.compute_individual_speed(traj_data=trajectories, frame_step=5)
print(f"Median speed: {speeds['speed'].median():.1f} m/s")

area = pedpy.MeasurementArea([(1, -1), (4, -1), (4, 1), (1, 1)])
density = pedpy.compute_classic_density(traj_data=trajectories, measurement_area=area)
print(f"Highest density: {density['density'].max():.2f} people per m²")
