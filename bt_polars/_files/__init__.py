"""Reading results, writing outputs whole, and saved fits."""
