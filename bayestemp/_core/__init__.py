"""What every layer uses: errors, progress, safe output, geometry and the calendar."""
