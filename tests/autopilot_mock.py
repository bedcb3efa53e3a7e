"""A vehicle on loopback that takes missions by the MAVLink protocol, and the MAVSDK client that sends them."""

import socket
import threading
import time
from contextlib import contextmanager, suppress

from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionRaw
from pymavlink.dialects.v20 import ardupilotmega as mavlink

_FIRMWARE = {"px4": mavlink.MAV_AUTOPILOT_PX4, "ardupilot": mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA}


class _Vehicle(threading.Thread):
    """`stored` has the items of the last upload of each type."""

    def __init__(self, autopilot, port):
        super().__init__(daemon=True)
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(0.05)
        self.client, self.firmware = ("127.0.0.1", port), _FIRMWARE[autopilot]
        self.link = mavlink.MAVLink(self, srcSystem=1, srcComponent=1)
        self.link.robust_parsing = True
        self.stored, self.expected, self.is_on = {}, 0, True

    def write(self, data):
        self.socket.sendto(data, self.client)

    def run(self):
        due = 0.0
        while self.is_on:
            if time.monotonic() >= due:
                self.link.heartbeat_send(mavlink.MAV_TYPE_QUADROTOR, self.firmware, 0, 0, mavlink.MAV_STATE_STANDBY)
                due = time.monotonic() + 0.2
            with suppress(TimeoutError):
                for message in self.link.parse_buffer(self.socket.recv(4096)) or ():
                    self.answer(message)

    def answer(self, message):
        kind, sender = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        if kind == "COMMAND_LONG":
            self.link.command_ack_send(message.command, mavlink.MAV_RESULT_UNSUPPORTED, 0, 0, *sender)
        if kind not in ("MISSION_COUNT", "MISSION_ITEM_INT"):
            return
        if kind == "MISSION_COUNT":
            self.stored[message.mission_type], self.expected = [], message.count
        items = self.stored[message.mission_type]
        if kind == "MISSION_ITEM_INT" and message.seq == len(items):
            items.append(message)
        if len(items) < self.expected:
            self.link.mission_request_int_send(*sender, len(items), message.mission_type)
        else:
            self.link.mission_ack_send(*sender, mavlink.MAV_MISSION_ACCEPTED, message.mission_type)


@contextmanager
def uplink(autopilot):
    """Gives a function from a `.plan` to the mission items and fence items that arrive."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    client = Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION))
    client.add_any_connection(f"udpin://127.0.0.1:{port}")
    vehicle = _Vehicle(autopilot, port)
    vehicle.start()
    try:
        missions = MissionRaw(client.first_autopilot(30.0))

        def upload(file):
            plan = missions.import_qgroundcontrol_mission(str(file))
            vehicle.stored.clear()
            missions.upload_mission(plan.mission_items)
            if plan.geofence_items:
                missions.upload_geofence(plan.geofence_items)
            items = vehicle.stored[mavlink.MAV_MISSION_TYPE_MISSION]
            # ArduPilot's first item is home.
            return items[autopilot == "ardupilot" :], vehicle.stored.get(mavlink.MAV_MISSION_TYPE_FENCE, [])

        yield upload
    finally:
        vehicle.is_on = False
        vehicle.join()
        vehicle.socket.close()
        client.destroy()
