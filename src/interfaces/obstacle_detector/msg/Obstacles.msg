Header header
SegmentObstacle[] segments
CircleObstacle[] circles
