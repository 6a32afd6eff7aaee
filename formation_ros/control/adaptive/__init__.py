"""The `adaptive` law of Lawton, Beard and Hadaegh."""
