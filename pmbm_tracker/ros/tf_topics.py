"""Where a node in a namespace finds its tf: some robots share /tf, and others, as under Nav2, have one each."""

from pmbm_tracker.io.messages.common import TF_MESSAGE
from pmbm_tracker.io.pipeline import Pipeline
from pmbm_tracker.io.pipeline.decoding import Transform
from pmbm_tracker.io.pipeline.transforms import MAX_LINKS, frame_name
from pmbm_tracker.ros.qos import Endpoints


class TfTopics:
    """Those of the node's namespace and of each one round it. For each frame, the nearest that has it is believed."""

    def __init__(self, endpoints: Endpoints, pipeline: Pipeline) -> None:
        self._endpoints, self._pipeline = endpoints, pipeline
        parts = endpoints.node.get_namespace().rstrip("/").split("/")
        remapped = endpoints.resolve("/tf") != "/tf"
        self.namespaces = [""] if remapped else ["/".join(parts[:count]) for count in range(1, len(parts) + 1)]
        """From the root inwards, with no slash at the end."""
        self.heard = {""}
        """The root, and the others whose tf has come."""
        self._sources: dict[str, str] = {}

    def add(self, namespace: str, static: bool, transforms: list[Transform]) -> None:
        self.heard.add(namespace)
        self._pipeline.add_transforms([each for each in transforms if self._believes(namespace, each[1])], static)

    def others(self) -> list[str]:
        """The tf topics that are published, and that the node does not listen to."""
        node, ours = self._endpoints.node, {self._endpoints.resolve(f"{each}/tf") for each in self.namespaces}
        names = (name for name, types in node.get_topic_names_and_types() if TF_MESSAGE in types and name not in ours)
        return sorted(name for name in names if name.endswith("/tf") and node.count_publishers(name))

    def _believes(self, namespace: str, child: str) -> bool:
        child = frame_name(child)
        source = self._sources.get(child, "")
        if len(namespace) > len(source) and len(self._sources) < MAX_LINKS:
            self._sources[child] = namespace
            self._pipeline.transforms.forget(child)
        return len(namespace) >= len(source)
