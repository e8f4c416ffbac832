use std::fs;
use std::path::Path;
use std::str::FromStr;

/// The words of one of the files that describe the machine.
pub(crate) struct Words(String);

impl Words {
    pub(crate) fn read(path: &Path) -> Self {
        Self(fs::read_to_string(path).unwrap_or_default())
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.0.split_whitespace().any(|word| word == key)
    }

    pub(crate) fn get<T: FromStr>(&self, key: &str) -> Option<T> {
        let mut pairs = self
            .0
            .split_whitespace()
            .filter_map(|word| word.split_once('='));
        let (_, value) = pairs.find(|(name, _)| *name == key)?;
        Some(
            value
                .parse()
                .unwrap_or_else(|_| panic!("bad {key}: {value:?}")),
        )
    }
}
