//! The kernel's interface. The test holds every size, offset and number here against its headers,
//! so a program that this library understands is one that the kernel would.

use std::mem::offset_of;

macro_rules! structures {
    ($(struct $name:ident = $c_name:ident { $($field:ident: $type:ty),+ $(,)? })+) => {
        $(
            #[repr(C)]
            #[derive(Clone, Copy)]
            pub(crate) struct $name { $(pub(crate) $field: $type),+ }
        )+

        /// C expressions, and the values that they must have.
        #[cfg_attr(not(test), expect(dead_code))]
        fn layouts() -> Vec<(String, u64)> {
            let mut facts = Vec::new();
            $(
                let structure = concat!("struct ", stringify!($c_name));
                facts.push((format!("sizeof({structure})"), size_of::<$name>() as u64));
                $(
                    let field = stringify!($field);
                    let (offset, size) = (offset_of!($name, $field), size_of::<$type>());
                    facts.push((format!("offsetof({structure}, {field})"), offset as u64));
                    facts.push((format!("sizeof((({structure} *)0)->{field})"), size as u64));
                )+
            )+
            facts
        }
    };
}

macro_rules! constants {
    ($($name:ident: $type:ty = $value:expr;)+) => {
        $(pub(crate) const $name: $type = $value;)+

        #[cfg(test)]
        const CONSTANTS: &[(&str, u64)] = &[$((stringify!($name), $name as u64)),+];
    };
}

pub(crate) type Name = [u8; 32];

structures! {
    struct ChipInfo = gpiochip_info { name: Name, label: Name, lines: u32 }
    struct LineInfo = gpio_v2_line_info {
        name: Name, consumer: Name, offset: u32, num_attrs: u32, flags: u64,
        attrs: [[u64; 2]; 10], padding: [u32; 4],
    }
    struct LineAttribute = gpio_v2_line_attribute { id: u32, padding: u32, values: u64 }
    struct ConfigAttribute = gpio_v2_line_config_attribute { attr: LineAttribute, mask: u64 }
    struct LineConfig = gpio_v2_line_config {
        flags: u64, num_attrs: u32, padding: [u32; 5], attrs: [ConfigAttribute; 10],
    }
    struct LineRequest = gpio_v2_line_request {
        offsets: [u32; 64], consumer: Name, config: LineConfig, num_lines: u32,
        event_buffer_size: u32, padding: [u32; 5], fd: i32,
    }
    struct LineValues = gpio_v2_line_values { bits: u64, mask: u64 }
    struct LineEvent = gpio_v2_line_event {
        timestamp_ns: u64, id: u32, offset: u32, seqno: u32, line_seqno: u32, padding: [u32; 6],
    }
    struct Transfer = spi_ioc_transfer {
        tx_buf: u64, rx_buf: u64, len: u32, speed_hz: u32, delay_usecs: u16, bits_per_word: u8,
        cs_change: u8, tx_nbits: u8, rx_nbits: u8, word_delay_usecs: u8, pad: u8,
    }
}

const WRITE: u32 = 1;
const READ: u32 = 2;
const GPIO: u32 = 0xb4;
const SPI: u32 = b'k' as u32;
const SIZE_SHIFT: u32 = 16;

const fn request<T>(direction: u32, family: u32, number: u32) -> u32 {
    direction << 30 | (size_of::<T>() as u32) << SIZE_SHIFT | family << 8 | number
}

constants! {
    GPIO_GET_CHIPINFO_IOCTL: u32 = request::<ChipInfo>(READ, GPIO, 0x01);
    GPIO_V2_GET_LINEINFO_IOCTL: u32 = request::<LineInfo>(READ | WRITE, GPIO, 0x05);
    GPIO_V2_GET_LINE_IOCTL: u32 = request::<LineRequest>(READ | WRITE, GPIO, 0x07);
    GPIO_V2_LINE_GET_VALUES_IOCTL: u32 = request::<LineValues>(READ | WRITE, GPIO, 0x0e);
    GPIO_V2_LINE_SET_VALUES_IOCTL: u32 = request::<LineValues>(READ | WRITE, GPIO, 0x0f);
    GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES: u32 = 2;
    GPIO_V2_LINE_FLAG_USED: u64 = 1 << 0;
    GPIO_V2_LINE_FLAG_INPUT: u64 = 1 << 2;
    GPIO_V2_LINE_FLAG_OUTPUT: u64 = 1 << 3;
    GPIO_V2_LINE_FLAG_EDGE_RISING: u64 = 1 << 4;
    GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN: u64 = 1 << 9;
    GPIO_V2_LINE_FLAG_EVENT_CLOCK_REALTIME: u64 = 1 << 11;
    GPIO_V2_LINE_EVENT_RISING_EDGE: u32 = 1;

    SPI_IOC_WR_MODE: u32 = request::<u8>(WRITE, SPI, 1);
    SPI_IOC_RD_LSB_FIRST: u32 = request::<u8>(READ, SPI, 2);
    SPI_IOC_WR_LSB_FIRST: u32 = request::<u8>(WRITE, SPI, 2);
    SPI_IOC_RD_BITS_PER_WORD: u32 = request::<u8>(READ, SPI, 3);
    SPI_IOC_WR_BITS_PER_WORD: u32 = request::<u8>(WRITE, SPI, 3);
    SPI_IOC_RD_MAX_SPEED_HZ: u32 = request::<u32>(READ, SPI, 4);
    SPI_IOC_WR_MAX_SPEED_HZ: u32 = request::<u32>(WRITE, SPI, 4);
    SPI_IOC_RD_MODE32: u32 = request::<u32>(READ, SPI, 5);
    SPI_MODE_0: u8 = 0;

    CLOCK_REALTIME: i32 = 0;
    CLOCK_MONOTONIC: i32 = 1;
    CLOCK_MONOTONIC_RAW: i32 = 4;
}

/// The `n` of `SPI_IOC_MESSAGE(n)`, if that is what `code` is.
pub(crate) fn transfers_in_message(code: u32) -> Option<usize> {
    let size = (code ^ request::<()>(WRITE, SPI, 0)) >> SIZE_SHIFT;
    let count = (size & 0x3fff) as usize / size_of::<Transfer>();
    (code == message(count)).then_some(count)
}

fn message(transfers: usize) -> u32 {
    request::<()>(WRITE, SPI, 0) | ((transfers * size_of::<Transfer>()) as u32) << SIZE_SHIFT
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::process::{Command, Stdio};

    use super::*;

    /// What the C compiler, which Rust needs as its linker, says against `facts`.
    fn objections(facts: impl IntoIterator<Item = (String, u64)>) -> Option<String> {
        let mut source = String::new();
        for header in ["linux/gpio", "linux/spi/spidev", "linux/time", "stddef"] {
            source += &format!("#include <{header}.h>\n");
        }
        for (expression, value) in facts {
            source += &format!("_Static_assert({expression} == {value}u, \"{expression}\");\n");
        }
        let mut compiler = Command::new("cc")
            .args(["-fsyntax-only", "-xc", "-"])
            .stdin(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        compiler
            .stdin
            .take()
            .unwrap()
            .write_all(source.as_bytes())
            .unwrap();
        let output = compiler.wait_with_output().unwrap();
        (!output.status.success()).then(|| String::from_utf8_lossy(&output.stderr).into())
    }

    #[test]
    fn structures_requests_and_clocks_are_those_of_the_kernels_headers() {
        let constants = CONSTANTS.iter().map(|&(name, value)| (name.into(), value));
        let messages = (1..=3).map(|n| (format!("SPI_IOC_MESSAGE({n})"), message(n).into()));
        let facts = layouts().into_iter().chain(constants).chain(messages);
        assert_eq!(objections(facts), None);
    }

    #[test]
    fn a_wrong_fact_is_noticed() {
        let objections = objections([("CLOCK_MONOTONIC".into(), 0)]).unwrap();
        assert!(objections.contains("CLOCK_MONOTONIC"), "{objections}");
    }
}
