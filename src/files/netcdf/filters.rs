//! The compression filters that the HDF5 reader lacks.

use hdf5_reader::error::Error;
use hdf5_reader::{DEFAULT_MAX_CHUNK_BYTES, FilterRegistry};
use std::io::{self, Read};

/// The number under which the HDF Group registers Zstandard.
const ZSTD: u16 = 32015;

pub fn registry() -> FilterRegistry {
    let mut registry = FilterRegistry::new();
    registry.register(ZSTD, Box::new(|_, packed, _| Ok(unpack_zstd(packed)?)));
    registry
}

/// The filter that is lacking, if that is the cause.
pub fn unsupported(cause: &Error) -> Option<&str> {
    match cause {
        Error::UnsupportedFilter(filter) => Some(filter),
        Error::Context { source, .. } => unsupported(source),
        _ => None,
    }
}

fn unpack_zstd(packed: &[u8]) -> io::Result<Vec<u8>> {
    // A damaged chunk could unpack without end. One that is cut off here has the wrong size.
    let limit = DEFAULT_MAX_CHUNK_BYTES as u64 + 1;
    let mut chunk = Vec::new();
    let decoder = zstd::Decoder::with_buffer(packed)?;
    decoder.take(limit).read_to_end(&mut chunk)?;
    Ok(chunk)
}
