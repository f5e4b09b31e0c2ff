//! What a result was made from.

use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Provenance {
    pub program: String,
    pub version: String,
    pub seed: u64,
    pub settings: serde_json::Value,
    pub files: Vec<FileRecord>,
    /// Where those files lie on this machine, so that no output replaces one.
    #[serde(skip)]
    pub inputs: FileSet,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct FileRecord {
    pub path: String,
    pub sha256: String,
}

/// Files that exist, however their paths are spelt. A folder stands for all that is in it.
#[derive(Debug, Clone, Default)]
pub struct FileSet(BTreeSet<PathBuf>);

impl FileSet {
    pub fn insert(&mut self, path: &Path) {
        // Standard input may be redirected from a file.
        let is_standard_input = path.as_os_str() == "-";
        let path = if is_standard_input {
            Path::new("/dev/stdin")
        } else {
            path
        };
        self.0.extend(path.canonicalize().ok());
    }

    pub fn contains(&self, path: &Path) -> bool {
        path.canonicalize()
            .is_ok_and(|path| path.ancestors().any(|place| self.0.contains(place)))
    }
}

impl<P: AsRef<Path>> FromIterator<P> for FileSet {
    fn from_iter<I: IntoIterator<Item = P>>(paths: I) -> Self {
        let mut set = Self::default();
        for path in paths {
            set.insert(path.as_ref());
        }
        set
    }
}
