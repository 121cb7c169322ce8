"""Our own mapper, a graph SLAM. Start reading at `mapper`."""
