//! Where the bytes of a table are.

use super::Memory;
use super::parquet_folder::Part;
use crate::Result;
use crate::error::error;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::Arc;

/// The bytes of a table.
#[derive(Debug)]
pub enum TableSource {
    File(File),
    Embedded(&'static [u8]),
    Memory(Arc<Memory>),
    /// Of Parquet files.
    Folder(Arc<[Part]>),
}

impl TableSource {
    /// Whether this is only a part of a larger table.
    pub(super) fn is_part(&self) -> bool {
        matches!(self, Self::Memory(memory) if !memory.lines.is_empty())
    }

    pub(super) fn try_clone(&self) -> Result<Self> {
        Ok(match self {
            Self::File(file) => Self::File(
                file.try_clone()
                    .map_err(|e| error!("cannot read it: {e}"))?,
            ),
            Self::Embedded(bytes) => Self::Embedded(bytes),
            Self::Memory(memory) => Self::Memory(memory.clone()),
            Self::Folder(parts) => Self::Folder(parts.clone()),
        })
    }

    pub(super) fn stream(&self) -> Result<Box<dyn Read>> {
        Ok(match self {
            Self::File(file) => Box::new(from_start(rewound(file)?)),
            Self::Embedded(bytes) => Box::new(*bytes),
            Self::Memory(_) | Self::Folder(_) => Box::new(io::empty()),
        })
    }
}

/// Keeps a position of its own. Clones of a file share one, and a table may be read twice at once.
struct Independent {
    file: File,
    position: u64,
}

/// Whether another thread may use a clone of a file that is read with `from_start`.
pub const READS_BESIDE_OTHERS: bool = cfg!(unix);

pub fn from_start(file: File) -> impl Read {
    Independent { file, position: 0 }
}

impl Read for Independent {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let count = std::os::unix::fs::FileExt::read_at(&self.file, buffer, self.position)?;
        #[cfg(not(unix))]
        let count = {
            self.file.seek(io::SeekFrom::Start(self.position))?;
            self.file.read(buffer)?
        };
        self.position += count as u64;
        Ok(count)
    }
}

pub fn rewound(file: &File) -> Result<File> {
    file.try_clone()
        .and_then(|mut file| file.rewind().map(|()| file))
        .map_err(|e| error!("cannot read it: {e}"))
}
