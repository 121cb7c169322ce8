# ROS Noetic with Tenth built in it, from binary packages only. See docs/installing.md.
FROM ros:noetic-ros-base-focal

# Noetic has had its last release, so pinned versions would add nothing.
# hadolint ignore=DL3008
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
      build-essential \
      python3-catkin-lint \
      python3-catkin-tools \
      python3-venv \
      ros-noetic-ackermann-msgs \
      ros-noetic-tf2-ros \
 && rm -rf /var/lib/apt/lists/*

# The simulators and the windows, which a car's own computer does without.
ARG DESKTOP=true
# hadolint ignore=DL3008
RUN if [ "$DESKTOP" = true ]; then \
      apt-get update \
      && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
        libgl1-mesa-dri \
        ros-noetic-controller-manager \
        ros-noetic-gazebo-plugins \
        ros-noetic-gazebo-ros \
        ros-noetic-gazebo-ros-control \
        ros-noetic-joint-state-controller \
        ros-noetic-position-controllers \
        ros-noetic-rqt-reconfigure \
        ros-noetic-rviz \
        ros-noetic-stage-ros \
        ros-noetic-velocity-controllers \
      && rm -rf /var/lib/apt/lists/*; \
    fi

# What Cartographer and obstacle_detector link to, for a mounted workspace of them.
# hadolint ignore=DL3008
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
      libarmadillo9 \
      libcairo2 \
      libceres1 \
      liblua5.2-0 \
      libpcl-common1.10 \
      libprotobuf17 \
      ros-noetic-laser-geometry \
 && rm -rf /var/lib/apt/lists/*

# The usual first user's id, so that the runs it writes belong to the person who ran them.
ARG USER_ID=1000
RUN useradd --create-home --no-log-init --non-unique --uid "$USER_ID" tenth \
 && install -d -o tenth /opt/tenth /work
USER $USER_ID

WORKDIR /opt/tenth
COPY --chown=tenth . .
RUN scripts/setup

WORKDIR /work
ENTRYPOINT ["/opt/tenth/docker/entrypoint"]
CMD ["roslaunch", "bringup", "stage.launch"]
