"""From a proven path to the missions that an autopilot accepts, and flies as proven."""
