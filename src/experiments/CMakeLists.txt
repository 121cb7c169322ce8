cmake_minimum_required(VERSION 3.10)
project(experiments LANGUAGES CXX)

find_package(catkin REQUIRED)
catkin_python_setup()
catkin_package()
