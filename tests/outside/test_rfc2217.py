"""pyserial's RFC 2217 client loses a PEM-500 and finds it again as §1.3.1 of its manual says."""

import itertools

import minimalmodbus
import pytest
import serial

BROADCAST_RESTART = bytes.fromhex("00 08 0001 0000 B01A")
BAUDS = [4800, 9600, 19200, 38400, 57600, 115200]
FORMATS = [("E", 1), ("O", 1), ("N", 2)]


def tune(port, baud, parity, stop_bits):
    port.apply_settings({"baudrate": baud, "parity": parity, "stopbits": stop_bits})


def stored_settings(port, unit):
    return minimalmodbus.Instrument(port, unit).read_registers(5449, 6)[1::2]


def assert_lost(port):
    port.timeout = 0.2
    with pytest.raises(minimalmodbus.NoResponseError):
        stored_settings(port, 5)
    port.timeout = 10


def test_a_lost_meter_is_found_by_the_broadcast_restart(scenario):
    plant = scenario("bus = [{ listen = 'rfc2217://:0' }]\ndevice = [{ profile = 'pem500' }]")
    with serial.serial_for_url(plant.endpoints[0], baudrate=9600, parity="E", timeout=10) as port:
        minimalmodbus.Instrument(port, 5).write_registers(5449, [0, 200, 0, 4, 0, 1])
        assert_lost(port)
        port.write(BROADCAST_RESTART)
        assert_lost(port)

        for baud, (parity, stop_bits) in itertools.product(BAUDS, FORMATS):
            tune(port, baud, parity, stop_bits)
            port.write(BROADCAST_RESTART)
        tune(port, 9600, "E", 1)
        assert stored_settings(port, 5) == [200, 4, 1]

        plant.http("POST", "/devices/pem500/power", {"state": "cycle"})
        assert_lost(port)
        tune(port, 57600, "O", 1)
        assert stored_settings(port, 200) == [200, 4, 1]
