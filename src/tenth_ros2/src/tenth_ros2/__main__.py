"""One of the car's processes, as `processes.Child` starts it: its name, and its link's number."""

import os
import sys

if __name__ == "__main__":
    os.setpgrp()  # Ctrl-C is for the first process, which stops the car before it ends the others

    from tenth_ros2.processes import serve

    sys.exit(serve(int(sys.argv[2])))
