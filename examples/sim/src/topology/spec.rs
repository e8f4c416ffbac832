//! The value of `--topology`.

use std::ffi::OsStr;
use std::fmt;
use std::num::IntErrorKind;
use std::path::{Path, PathBuf};

use super::{FileError, FileOptions, MAX_DEGREE, MAX_NODES, Topology};

const FORMS: &str =
    "grid:WxH, disk:N, line:N, star:N, clique:N or the path of a CSV file or K7 trace";

/// A topology as the user names it, checked against the size limits.
#[derive(Clone, Debug, PartialEq)]
pub enum Spec {
    /// [`Topology::grid`].
    Grid(usize, usize),
    /// [`Topology::disk`], drawn anew for each seed.
    Disk(usize),
    /// [`Topology::line`].
    Line(usize),
    /// [`Topology::star`].
    Star(usize),
    /// [`Topology::clique`].
    Clique(usize),
    /// A file and what it held.
    File(PathBuf, Topology),
}

/// Why a topology was refused.
#[derive(Debug, thiserror::Error)]
pub enum SpecError {
    /// It is neither a shape nor a file.
    #[error("topology {0:?}: no such file or shape; use {FORMS}")]
    Unknown(PathBuf),
    /// A shape's size cannot be read, or is zero.
    #[error("topology {0:?}: sizes are whole numbers from 1, as in grid:5x5 or disk:100")]
    Size(String),
    /// A shape is too large.
    #[error("topology {0:?}: the limit for this shape is {1} nodes")]
    TooLarge(String, usize),
    /// A channel was chosen for a shape.
    #[error("--channel needs a K7 trace, and topology {0} is a shape")]
    NoChannels(String),
    /// A file is unreadable or wrong.
    #[error("{0:?}: {1}")]
    File(PathBuf, FileError),
}

impl Spec {
    /// Understands a shape, or reads a file.
    pub fn parse(text: impl AsRef<OsStr>) -> Result<Self, SpecError> {
        Self::parse_with(text, FileOptions::default())
    }

    /// Like [`parse`](Self::parse), with options for a file.
    pub fn parse_with(text: impl AsRef<OsStr>, options: FileOptions) -> Result<Self, SpecError> {
        let path = Path::new(&text);
        if let Some(shape) = path.to_str().map(Self::shape).transpose()?.flatten() {
            return match options.channel {
                Some(_) => Err(SpecError::NoChannels(shape.to_string())),
                None => Ok(shape),
            };
        }
        match Topology::read_with(path, options) {
            Ok(topology) => Ok(Self::File(path.into(), topology)),
            Err(FileError::Io(error)) if error.kind() == std::io::ErrorKind::NotFound => {
                Err(SpecError::Unknown(path.into()))
            }
            Err(error) => Err(SpecError::File(path.into(), error)),
        }
    }

    fn shape(text: &str) -> Result<Option<Self>, SpecError> {
        let Some((name, size)) = text.split_once(':') else {
            return Ok(None);
        };
        let count = |digits: &str, limit: usize| match digits.trim().parse::<usize>() {
            Ok(count) if (1..=limit).contains(&count) => Ok(count),
            Ok(0) => Err(SpecError::Size(text.into())),
            Err(error) if *error.kind() != IntErrorKind::PosOverflow => {
                Err(SpecError::Size(text.into()))
            }
            _ => Err(SpecError::TooLarge(text.into(), limit)),
        };
        Ok(Some(match name.to_ascii_lowercase().as_str() {
            "grid" => {
                let (width, height) = size.split_once(['x', 'X', '×']).unwrap_or_default();
                let (width, height) = (count(width, MAX_NODES)?, count(height, MAX_NODES)?);
                if width > MAX_NODES / height {
                    return Err(SpecError::TooLarge(text.into(), MAX_NODES));
                }
                Self::Grid(width, height)
            }
            "disk" => Self::Disk(count(size, MAX_NODES)?),
            "line" => Self::Line(count(size, MAX_NODES)?),
            "star" => Self::Star(count(size, MAX_DEGREE + 1)?),
            "clique" => Self::Clique(count(size, MAX_DEGREE + 1)?),
            _ => return Ok(None),
        }))
    }

    /// The topology of the run with this seed.
    pub fn topology(&self, seed: u64) -> Topology {
        match *self {
            Self::Grid(width, height) => Topology::grid(width, height),
            Self::Disk(count) => Topology::disk(count, seed),
            Self::Line(count) => Topology::line(count),
            Self::Star(count) => Topology::star(count),
            Self::Clique(count) => Topology::clique(count),
            Self::File(_, ref topology) => topology.clone(),
        }
    }

    /// The slot count that the paper's experiment uses for this shape.
    pub fn customary_slots(&self) -> Option<u16> {
        match self {
            Self::Grid(..) => Some(16),
            Self::Disk(_) => Some(64),
            _ => None,
        }
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Grid(width, height) => write!(f, "grid:{width}x{height}"),
            Self::Disk(count) => write!(f, "disk:{count}"),
            Self::Line(count) => write!(f, "line:{count}"),
            Self::Star(count) => write!(f, "star:{count}"),
            Self::Clique(count) => write!(f, "clique:{count}"),
            // Debug formatting keeps control characters in the name away from the terminal.
            Self::File(path, _) => write!(f, "{:?}", path.file_name().unwrap_or_default()),
        }
    }
}
