//! Making a TAP interface, and bringing it up.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::net::UnixDatagram;

use nix::errno::Errno;
use nix::libc::{self, ifreq};
use selfslot::Address;
use selfslot_ipv6::{MTU, ethernet_address};

use crate::console::Console;
use crate::failure::Failure;

/// Each read of the file, and each write, is one Ethernet frame. The interface goes with it.
pub(super) fn create(name: &str, address: Address, console: Console) -> Result<File, Failure> {
    let make = || {
        let tap = File::options()
            .read(true)
            .write(true)
            .open("/dev/net/tun")?;
        // Never one that exists: it is somebody else's.
        let kind = libc::IFF_TAP | libc::IFF_NO_PI | libc::IFF_TUN_EXCL;
        request(&tap, libc::TUNSETIFF as _, name, |it| {
            it.ifr_ifru.ifru_flags = kind as _
        })?;
        prepare_ipv6(name, console);
        bring_up(name, address).map(|()| tap)
    };
    make().map_err(|error| explain(name, &error))
}

fn bring_up(name: &str, address: Address) -> io::Result<()> {
    // Any socket takes these requests.
    let socket = UnixDatagram::unbound()?;
    let mut hardware = libc::sockaddr {
        sa_family: libc::ARPHRD_ETHER,
        sa_data: [0; 14],
    };
    for (to, from) in hardware.sa_data.iter_mut().zip(ethernet_address(address)) {
        *to = from as _;
    }
    let flags = libc::IFF_UP | libc::IFF_MULTICAST;
    request(&socket, libc::SIOCSIFHWADDR as _, name, |it| {
        it.ifr_ifru.ifru_hwaddr = hardware
    })?;
    request(&socket, libc::SIOCSIFMTU as _, name, |it| {
        it.ifr_ifru.ifru_mtu = MTU as _
    })?;
    request(&socket, libc::SIOCSIFFLAGS as _, name, |it| {
        it.ifr_ifru.ifru_flags = flags as _
    })
}

/// Has the kernel derive the link-local address from the Ethernet address, whatever the host's
/// defaults for new interfaces.
fn prepare_ipv6(name: &str, console: Console) {
    let clear = |setting| {
        let path = format!("/proc/sys/net/ipv6/conf/{name}/{setting}");
        match fs::read_to_string(&path)?.trim() {
            "0" => Ok(()),
            _ => fs::write(path, "0"),
        }
    };
    // It only delays the address by a second or two. The MAC reports a duplicate.
    clear("accept_dad").ok();
    for setting in ["addr_gen_mode", "disable_ipv6"] {
        if let Err(error) = clear(setting) {
            let what = format!("{name} may not get its IPv6 address: {setting}: {error}");
            let advice = format!("Run `sudo sysctl net/ipv6/conf/{name}/{setting}=0`.");
            console.warn(&Failure::new(what).advise(advice));
        }
    }
}

/// `code` must be a request that takes an `ifreq` with no pointer in it.
#[expect(unsafe_code, reason = "the standard library has no `ioctl`")]
fn request(
    file: &impl AsFd,
    code: libc::Ioctl,
    name: &str,
    fill: impl FnOnce(&mut ifreq),
) -> io::Result<()> {
    // SAFETY: an `ifreq` is integers and a raw pointer, for which zero is valid.
    let mut argument: ifreq = unsafe { std::mem::zeroed() };
    for (to, from) in argument.ifr_name[..libc::IFNAMSIZ - 1]
        .iter_mut()
        .zip(name.bytes())
    {
        *to = from as _;
    }
    fill(&mut argument);
    // SAFETY: the file is open, and each request of this module touches only the `ifreq`.
    let result = unsafe { libc::ioctl(file.as_fd().as_raw_fd(), code, &raw mut argument) };
    Ok(Errno::result(result).map(drop)?)
}

fn explain(name: &str, error: &io::Error) -> Failure {
    let failure = Failure::new(format!("the interface {name} cannot be made: {error}"));
    match error.kind() {
        ErrorKind::PermissionDenied => failure.advise(
            "Run the node with sudo, or allow it once with `sudo setcap cap_net_admin+ep \
             \"$(command -v selfslot-node)\"`. It must also be able to open /dev/net/tun.",
        ),
        ErrorKind::NotFound => failure.advise(
            "Run `sudo modprobe tun`. A container needs `--device /dev/net/tun --cap-add NET_ADMIN`.",
        ),
        ErrorKind::ResourceBusy => failure.advise("An interface has that name. Give another."),
        _ => failure,
    }
}
