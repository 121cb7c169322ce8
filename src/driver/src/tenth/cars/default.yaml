# A car file to start from: these are the defaults, and a file need list only what differs.
# `tenth settings car.` lists every key, with its unit and range.
format: 1
body: {length: 0.58, width: 0.31, centre: 0.17145}
chassis: {wheelbase: 0.3302, mass: 3.74, friction: 1.0489}
steering: {limit: 0.4189, rate: 3.2, delay: 0.05}
limits: {top_speed: 8.0}
lidar: {x: 0.275, y: 0.0, yaw: 0.0, upside_down: false, rate: 40.0, frame: laser, topic: scan}
frames: {map: map, odom: odom, base: base_link}
topics: {odom: odom, drive: drive}
