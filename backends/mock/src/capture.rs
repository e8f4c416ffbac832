use std::io::{self, Write};

use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriteError, PcapWriter};
use pcap_file::{DataLink, Endianness};

use crate::{Frame, Transmission};

/// Writes frames as a pcap file that Wireshark reads: IEEE 802.15.4 with FCS, in microseconds.
///
/// ```
/// use selfslot_mock::{Capture, Frame};
///
/// let mut file = Vec::new();
/// let mut capture = Capture::new(&mut file)?;
/// capture.write(std::time::Duration::from_secs(1), &Frame::new(b"abc")?)?;
/// capture.flush()?;
/// assert_eq!(file.len(), 24 + 16 + 5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Capture<W: Write>(PcapWriter<W>);

impl<W: Write> Capture<W> {
    /// Writes the file's header. Wrap a file in a `BufWriter`: the writes are small.
    pub fn new(writer: W) -> io::Result<Self> {
        let header = PcapHeader {
            datalink: DataLink::IEEE802_15_4,
            endianness: Endianness::Little,
            ..PcapHeader::default()
        };
        PcapWriter::with_header(writer, header)
            .map(Self)
            .map_err(io_error)
    }

    /// Adds a frame, at a time since the Unix epoch or since any other start.
    pub fn write(&mut self, time: std::time::Duration, frame: &Frame) -> io::Result<()> {
        let packet = PcapPacket::new(time, frame.psdu().len() as u32, frame.psdu())
            .map_err(|error| io::Error::new(io::ErrorKind::InvalidInput, error))?;
        self.0.write_packet(&packet).map(drop).map_err(io_error)
    }

    /// Adds a frame from the medium, at the true time of its SFD.
    pub fn write_transmission(&mut self, transmission: &Transmission) -> io::Result<()> {
        let time = std::time::Duration::from_nanos(transmission.sfd().as_nanos());
        self.write(time, transmission.frame())
    }

    /// Flushes the writer. The file is then whole.
    pub fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(io_error)
    }
}

fn io_error(error: PcapWriteError) -> io::Error {
    match error {
        PcapWriteError::Io(error) | PcapWriteError::FieldWriteFailed(_, error) => error,
        other => io::Error::new(io::ErrorKind::InvalidInput, other),
    }
}
