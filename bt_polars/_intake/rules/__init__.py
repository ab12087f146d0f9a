"""What makes a row bad: each rule, its pandera check, and the report of the rows that break it."""
