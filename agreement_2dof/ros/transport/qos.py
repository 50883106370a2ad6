"""The quality of service of each kind of topic."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

#: A best-effort subscriber hears every kind of publisher.
STREAM = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For a listener that wants every message of a stream, and looks only now and then.
BACKLOG = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
#: A reliable publisher reaches every kind of subscriber. An old command is never sent again.
RELIABLE = QoSProfile(depth=1)
#: A subscriber that comes late still gets the last message.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
#: The same for a log, or for a topic with many publishers.
LATCHED_LOG = QoSProfile(depth=200, durability=DurabilityPolicy.TRANSIENT_LOCAL)
#: An operator's request arrives at once or never: DDS sends none again, and keeps none for later.
REQUESTS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
#: All agents answer at once, so this holds the largest fleet's replies to several requests.
REPLIES = QoSProfile(depth=2000)
