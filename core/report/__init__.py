"""What a job did and found, as data and in words."""
