"""What all control laws share, and a folder for each family of laws."""
