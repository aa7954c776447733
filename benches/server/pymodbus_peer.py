"""A pymodbus server with constant registers. Its argument is the port. asyncio sets TCP_NODELAY."""

import sys

from pymodbus.server import StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

registers: SimData = SimData(3999, values=[0x4210] + [0] * 31, datatype=DataType.REGISTERS)
StartTcpServer(SimDevice(5, [registers]), address=("127.0.0.1", int(sys.argv[1])))
