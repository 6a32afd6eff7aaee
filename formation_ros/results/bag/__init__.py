"""Writes and reads rosbag2 folders without ROS."""
