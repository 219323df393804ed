"""People over time, and crossings in each minute. Run it in the folder where you have run

pmbm-tracker track my.bag --site site.yaml --out tracks.csv --stats stats.json --events events.csv
"""

import json
from pathlib import Path

import pandas as pd

stats = json.loads(Path("stats.json").read_text())
tracks = pd.read_csv("tracks.csv")

# A scan with nobody has no row, but it has its number.
people = tracks.groupby("scan").size().reindex(range(stats["scans"]), fill_value=0)
print(f"At most {people.max()} at once, and nobody in {(people == 0).sum()} of {len(people)} scans.")

# In a gap, more time has passed than the scans between two rows account for.
stamps = tracks.groupby("scan")["stamp"].first()
missing = (stamps.diff() * stats["rate"] - stamps.index.to_series().diff()).round()
for scan, count in missing[missing > 0].items():
    print(f"{count:.0f} scans are missing before scan {scan}.")

# Without these two options, a place that is named 007 or NA would not stay text.
events = pd.read_csv("events.csv", dtype={"place": str}, keep_default_na=False)
events["minute"] = pd.to_datetime(events["stamp"], unit="s").dt.floor("min")
print(events.groupby(["minute", "place", "event"]).size().to_string())
