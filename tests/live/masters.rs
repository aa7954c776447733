//! tokio-modbus, a master that is not ours, reads each instrument on TCP and on a pty.

use tokio_modbus::client::Context;
use tokio_modbus::prelude::*;

use crate::harness::*;

const PLANT: &str = "
    device = [
      { profile = 'hemf', unit = 1, set = { flow = -182.85, forward_total = 76.148 } },
      { profile = 'pce28', unit = 2, set = { pressure = 12.5 } },
      { profile = 'sge25', unit = 3, set = { level = 4.25 } },
      { profile = 'blank', unit = 4 },
      { profile = 'ultra', set = { level = 1.001 } },
      { profile = 'pem500', unit = 5, set = { flow = 7.2 } },
      { profile = 'fm300', unit = 6, set = { flow = -3.5, forward_total = 12.3 } },
    ]
";

fn float(words: &[u16]) -> f32 {
    f32::from_bits(u32::from(words[0]) << 16 | u32::from(words[1]))
}

async fn reads_every_instrument(mut master: Context) {
    master.set_slave(Slave(1));
    let words = master.read_input_registers(0x1010, 22).await.unwrap().unwrap();
    assert_eq!(
        (float(&words), float(&words[2..]), words[9], float(&words[10..])),
        (-182.85, -6.467, 76, 0.148)
    );
    assert_eq!(master.read_coils(0, 1).await.unwrap(), Err(ExceptionCode::IllegalFunction));

    for (unit, value, code) in [(2, 12.5, 12), (3, 4.25, 171)] {
        master.set_slave(Slave(unit));
        let words = master.read_holding_registers(0, 36).await.unwrap().unwrap();
        assert_eq!((float(&words[2..]), f32::from(words[17]), words[22]), (value, value * 100.0, code));
    }

    master.set_slave(Slave(5));
    assert_eq!(float(&master.read_holding_registers(1999, 2).await.unwrap().unwrap()), 2.0);
    assert_eq!(master.read_holding_registers(1999, 1).await.unwrap(), Err(ExceptionCode::IllegalDataValue));

    master.set_slave(Slave(6));
    let words = master.read_holding_registers(15, 4).await.unwrap().unwrap();
    assert_eq!((float(&words), words[3]), (-3.5, 123));

    master.set_slave(Slave(126));
    assert_eq!(master.read_input_registers(0, 2).await.unwrap().unwrap(), [1001, 4999]);

    master.set_slave(Slave(4));
    master.write_multiple_coils(3, &[true, false, true]).await.unwrap().unwrap();
    assert_eq!(master.read_coils(2, 4).await.unwrap().unwrap(), [false, true, false, true]);
    assert_eq!(master.read_write_multiple_registers(0, 2, 1, &[0x12]).await.unwrap().unwrap(), [0, 0x12]);
    master.masked_write_register(1, 0xF2, 0x25).await.unwrap().unwrap();
    assert_eq!(master.read_holding_registers(1, 1).await.unwrap().unwrap(), [0x17]);
}

#[tokio::test]
async fn on_tcp() {
    let plant = Running::scenario(&format!("bus = [{{ listen = 'tcp://:0' }}]{PLANT}"));
    let master = tcp::connect(plant.address(0).parse().unwrap()).await.unwrap();
    tokio::time::timeout(PATIENCE, reads_every_instrument(master)).await.unwrap();
}

#[cfg(unix)]
#[tokio::test]
async fn on_a_pty() {
    for timing in ["instant", "real"] {
        let plant = Running::scenario(&format!(
            "bus = [{{ listen = 'pty:', line = '9600 8N2', timing = '{timing}' }}]{PLANT}"
        ));
        let port = tokio_serial::SerialStream::open(&tokio_serial::new(plant.address(0), 9600)).unwrap();
        tokio::time::timeout(PATIENCE, reads_every_instrument(rtu::attach(port))).await.unwrap();
    }
}
