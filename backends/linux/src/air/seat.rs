//! A radio's place in the folder: a numbered socket, and a lock that says it is taken.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg, OFlag};

use crate::Problem;

/// The numbers that are also addresses.
const NUMBERS: std::ops::RangeInclusive<u16> = 1..=0xfffd;

#[derive(Debug)]
pub(super) struct Seat {
    folder: Folder,
    number: u16,
    /// The kernel releases it when the process dies, however that happens.
    lock: Flock<File>,
    socket: UnixDatagram,
    /// A socket for each peer. Unread datagrams count against the socket that sent them, so with
    /// only one, a suspended peer would cut this radio off from all.
    peers: BTreeMap<u16, UnixDatagram>,
}

impl Seat {
    /// Takes the seat `wanted` if it is free, and otherwise the lowest that is.
    pub(super) fn take(folder: &Path, wanted: Option<u16>) -> Result<Self, Problem> {
        Self::try_take(folder, wanted).map_err(|error| {
            Problem::new(
                format!("the virtual air in {folder:?} cannot be joined: {error}"),
                "Name a folder that you may write to, on a local disk.",
            )
        })
    }

    fn try_take(folder: &Path, wanted: Option<u16>) -> io::Result<Self> {
        let folder = Folder::open(folder)?;
        for number in wanted.into_iter().chain(NUMBERS) {
            let Some(lock) = lock(&folder.lock(number))? else {
                continue;
            };
            let path = folder.socket(number);
            match fs::symlink_metadata(&path) {
                Ok(stale) if stale.file_type().is_socket() => fs::remove_file(&path)?,
                Ok(_) => continue,
                Err(_) => {}
            }
            let socket = UnixDatagram::bind(&path).inspect_err(|_| {
                fs::remove_file(folder.lock(number)).ok();
            })?;
            socket.set_nonblocking(true)?;
            return Ok(Self {
                folder,
                number,
                lock,
                socket,
                peers: BTreeMap::new(),
            });
        }
        Err(io::Error::other("every address is taken"))
    }

    pub(super) fn number(&self) -> u16 {
        self.number
    }

    pub(super) fn socket(&self) -> &UnixDatagram {
        &self.socket
    }

    /// Finds the radios that have come and gone. If its files have been deleted, it rejoins.
    pub(super) fn look_around(&mut self) -> io::Result<()> {
        if !is_at(&self.lock, &self.folder.lock(self.number)) {
            *self = Self::take(&self.folder.path, Some(self.number)).map_err(io::Error::other)?;
        }
        let mut present = self.folder.sockets()?;
        if !present.remove(&self.number) {
            // Nobody new can find this radio. Without its lock, it rejoins on the next look.
            fs::remove_file(self.folder.lock(self.number))?;
        }
        self.peers.retain(|number, _| present.remove(number));
        for number in present {
            match self.folder.connect(number) {
                Ok(peer) => drop(self.peers.insert(number, peer)),
                Err(error) if is_absence(&error) => {}
                Err(error) => {
                    let path = self.folder.path.join(socket_name(number));
                    return Err(io::Error::other(format!("cannot reach {path:?}: {error}")));
                }
            }
        }
        Ok(())
    }

    /// Sends to every peer, and waits for none. One whose socket is full misses the frame, as a
    /// real radio does that is not read.
    pub(super) fn broadcast(&mut self, datagram: &[u8]) {
        self.peers
            .retain(|&number, peer| match peer.send(datagram) {
                // It has died, and another process may have its seat.
                Err(error) if is_absence(&error) => self.folder.connect(number).is_ok_and(|heir| {
                    *peer = heir;
                    peer.send(datagram).is_ok()
                }),
                _ => true,
            });
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let lock = self.folder.lock(self.number);
        if is_at(&self.lock, &lock) {
            // Files that stay are taken over like those of a killed process.
            fs::remove_file(self.folder.socket(self.number)).ok();
            fs::remove_file(lock).ok();
        }
    }
}

/// Whether the error says that no radio of ours is behind a socket.
fn is_absence(error: &io::Error) -> bool {
    use ErrorKind::{ConnectionRefused, ConnectionReset, NotConnected, NotFound, PermissionDenied};
    matches!(
        error.kind(),
        ConnectionRefused | ConnectionReset | NotConnected | NotFound | PermissionDenied
    )
}

/// Locks the file at `path`, unless another radio or another user has it.
fn lock(path: &Path) -> io::Result<Option<Flock<File>>> {
    let flags = OFlag::O_NOFOLLOW | OFlag::O_NONBLOCK;
    let mut options = File::options();
    let options = options.append(true).create(true).custom_flags(flags.bits());
    let file = match options.open(path) {
        Ok(file) => file,
        Err(_) if path.symlink_metadata().is_ok() => return Ok(None),
        Err(error) => return Err(error),
    };
    match Flock::lock(file, FlockArg::LockExclusiveNonblock) {
        // Its last holder may have removed it between the open and the lock.
        Ok(lock) => Ok(is_at(&lock, path).then_some(lock)),
        Err((_, Errno::EWOULDBLOCK)) => Ok(None),
        Err((_, errno)) => Err(errno.into()),
    }
}

fn is_at(file: &File, path: &Path) -> bool {
    let identity = |found: fs::Metadata| (found.dev(), found.ino());
    let here = file.metadata().map(identity);
    here.is_ok_and(|here| fs::metadata(path).is_ok_and(|there| identity(there) == here))
}

fn socket_name(number: u16) -> String {
    format!("selfslot-{number:04x}.sock")
}

#[derive(Debug)]
struct Folder {
    path: PathBuf,
    /// The way to the folder that a socket's address has room for.
    short_path: PathBuf,
    _handle: File,
}

impl Folder {
    fn open(path: &Path) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        fs::create_dir_all(&path).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => ErrorKind::NotADirectory.into(),
            _ => error,
        })?;
        let handle = File::open(&path)?;
        let short_path = if SocketAddr::from_pathname(path.join(socket_name(0))).is_ok() {
            path.clone()
        } else if cfg!(target_os = "linux") {
            format!("/proc/self/fd/{}", handle.as_raw_fd()).into()
        } else {
            let limit = "its path is too long for a socket: keep it to 80 bytes";
            return Err(io::Error::other(limit));
        };
        Ok(Self {
            path,
            short_path,
            _handle: handle,
        })
    }

    fn socket(&self, number: u16) -> PathBuf {
        self.short_path.join(socket_name(number))
    }

    fn lock(&self, number: u16) -> PathBuf {
        self.path.join(socket_name(number)).with_extension("lock")
    }

    fn sockets(&self) -> io::Result<BTreeSet<u16>> {
        let number = |entry: fs::DirEntry| {
            let name = entry.file_name().into_string().ok()?;
            let digits = name.strip_prefix("selfslot-")?.strip_suffix(".sock")?;
            let is_socket = entry.file_type().ok()?.is_socket();
            u16::from_str_radix(digits, 16).ok().filter(|_| is_socket)
        };
        let entries = fs::read_dir(&self.path)?;
        Ok(entries.flatten().filter_map(number).collect())
    }

    fn connect(&self, number: u16) -> io::Result<UnixDatagram> {
        let socket = UnixDatagram::unbound()?;
        socket.set_nonblocking(true)?;
        socket.connect(self.socket(number))?;
        Ok(socket)
    }
}
