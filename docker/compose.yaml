# docker compose -f docker/compose.yaml run --rm headless roslaunch bringup stage.launch
# docker compose -f docker/compose.yaml run --rm x11 roslaunch bringup gazebo.launch gui:=true
#
# Beside a real base, use docker/car.
# TENTH_WORK: the folder of your maps and runs; by default the checkout.
# TENTH_OUTSIDE: your own built workspace of Cartographer or obstacle_detector, if you have one.
x-tenth: &tenth
  image: tenth:noetic
  build:
    context: ..
    dockerfile: docker/Dockerfile
    args:
      USER_ID: ${USER_ID:-1000}
  init: true
  # The container has a network of its own, so a simulated run cannot reach a real car.
  environment: &environment
    ROS_IP: 127.0.0.1

services:
  headless:
    <<: *tenth
    volumes:
      - &work ${TENTH_WORK:-..}:/work
      - &outside ${TENTH_OUTSIDE:-no_workspace}:/outside

  x11:
    <<: *tenth
    environment:
      <<: *environment
      DISPLAY: ${DISPLAY:-:0}
      QT_X11_NO_MITSHM: "1"
    volumes:
      - *work
      - *outside
      - /tmp/.X11-unix:/tmp/.X11-unix:ro

volumes:
  no_workspace: {}
