"""The quality of service of each kind of topic."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

#: Keeps only the newest message. A best-effort subscriber is compatible with every publisher.
STREAM = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For a subscriber that needs every message of a stream, but polls it only now and then.
BACKLOG = QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
#: A reliable publisher is compatible with every subscriber. With a depth of 1, an old command is
#: never sent again.
RELIABLE = QoSProfile(depth=1)
#: A subscriber that joins late still gets the last message.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
#: A subscriber that joins late gets the last 200 messages: for a log, or a topic with many
#: publishers.
LATCHED_LOG = QoSProfile(depth=200, durability=DurabilityPolicy.TRANSIENT_LOCAL)
#: An operator's request arrives at once or never. DDS neither repeats it nor keeps it for later.
REQUESTS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
#: All agents reply at once, so the queue holds the largest fleet's replies to several requests.
REPLIES = QoSProfile(depth=2000)
