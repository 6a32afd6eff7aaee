"""The protocol of a PX4 vehicle, free of ROS. `nodes/px4_device.py` puts it on topics."""
