//! The address of a node that was given none.

use std::fs;

use selfslot::Address;

use crate::failure::Failure;

/// The board's serial number comes first: Pis with copies of one SD card share the other two.
const IDENTITIES: [&str; 3] = [
    "/sys/firmware/devicetree/base/serial-number",
    "/etc/machine-id",
    "/proc/sys/kernel/hostname",
];
/// The standard reserves the two above.
const ADDRESSES: u32 = 0xfffe;

/// An address that is the same on every start of this machine.
pub(crate) fn of_machine() -> Result<Address, Failure> {
    let known = |identity: &Vec<u8>| !identity.trim_ascii().is_empty();
    let identity = IDENTITIES
        .iter()
        .find_map(|path| fs::read(path).ok().filter(known));
    identity.as_deref().map(of_identity).ok_or_else(|| {
        Failure::new("this machine has no serial number, machine ID or name to make an address of")
            .advise("Give one with `--address`.")
    })
}

/// By FNV-1a, since the standard library's hash may change between releases.
fn of_identity(identity: &[u8]) -> Address {
    let hash = identity.iter().fold(0x811c_9dc5_u32, |hash, &byte| {
        (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
    });
    Address::new((hash % ADDRESSES) as u16)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_is_the_published_one() {
        assert_eq!(
            u32::from(of_identity(b"foobar").get()),
            0xbf9c_f968 % ADDRESSES
        );
    }
}
