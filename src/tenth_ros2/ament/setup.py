from setuptools import setup

setup(
    name="tenth_ros2",
    version="0.1.0",
    packages=[],  # the code comes from `pip install`, with its libraries
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/tenth_ros2"]),
        ("share/tenth_ros2", ["package.xml"]),
        ("share/tenth_ros2/launch", ["launch/car.launch.py"]),
    ],
    entry_points={"console_scripts": ["tenth = tenth_experiments.__main__:main"]},
)
