"""MAVLink missions: their items, and the `.plan` and `.waypoints` files that hold them."""
