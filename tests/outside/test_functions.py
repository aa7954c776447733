"""pymodbus agrees with `blank` about the less common functions."""

from contextlib import closing

import pytest
from masters import Pymodbus
from pymodbus.pdu.file_message import FileRecord


@pytest.fixture(params=["tcp", "rtu+tcp", "ascii+tcp", "pty"])
def client(scenario, request):
    listen = "pty:" if request.param == "pty" else f"{request.param}://:0"
    plant = scenario(f"bus = [{{ listen = '{listen}' }}]\ndevice = [{{ profile = 'blank' }}]")
    with closing(Pymodbus(plant, request.param)) as master:
        yield master.client


def test_bits_and_exception_status(client):
    client.write_coils(0, [True, False, True])
    client.write_coil(7, True)
    assert client.read_coils(0, count=8).bits == [True, False, True, False, False, False, False, True]
    assert client.read_exception_status().status == 0x85


def test_read_write_and_mask_write(client):
    assert client.readwrite_registers(
        read_address=4, read_count=2, write_address=4, values=[2, 0x12]
    ).registers == [2, 0x12]
    client.mask_write_register(address=5, and_mask=0xF2, or_mask=0x25)
    assert client.read_holding_registers(5).registers == [0x17]


def test_file_records(client):
    client.write_file_record([FileRecord(file_number=4, record_number=7, record_data=b"\x06\xaf\x04\xbe")])
    reply = client.read_file_record([FileRecord(file_number=4, record_number=7, record_length=4)])
    assert reply.records[0].record_data == b"\x06\xaf\x04\xbe"


def test_diagnostics_and_identification(client):
    client.diag_clear_counters()
    assert client.read_holding_registers(65535, count=2).exception_code == 2
    assert client.diag_read_bus_exception_error_count().message == 1
    assert client.diag_read_bus_message_count().message == 3
    assert client.diag_get_comm_event_counter().count == 2
    assert client.diag_get_comm_event_log().message_count == 5
    assert client.read_device_information().information == {0: b"phantombus", 1: b"blank", 2: b"1.0"}
    reported = client.report_device_id()
    assert (reported.identifier, reported.status) == (b"\x01", True)
