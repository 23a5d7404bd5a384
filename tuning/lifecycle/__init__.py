"""Takes a study from its scenarios to its results, and replays an export."""
