//! Reads variables and attributes from NetCDF-3 and NetCDF-4 files.

use super::packing::Packing;
use super::{filters, groups};
use crate::Result;
use crate::error::{bail, error, excerpt};
use crate::field::grid::{Dimension, Grid};
use crate::files::store::remedy_for_reading;
use crate::panics::catch_panic;
use netcdf_reader::{NcAttrValue, NcAttribute, NcFile, NcOpenOptions, NcType, NcVariable};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Enough of a file's start to hold the length that it declares.
const START_BYTES: u64 = 64;

pub struct Dataset {
    file: NcFile,
    /// Those of every group.
    pub variables: Vec<Header>,
    pub attributes: Vec<NcAttribute>,
}

impl std::fmt::Debug for Dataset {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Dataset")
            .field("variables", &self.variables)
            .finish_non_exhaustive()
    }
}

#[derive(Debug)]
pub struct Header {
    /// Its path, if a variable in another group has the same name.
    pub name: String,
    /// From the root, without a slash in front.
    pub path: String,
    pub grid: Grid,
    /// Tells apart the dimensions of one name that different groups define.
    pub dimension_paths: Vec<String>,
    pub kind: NcType,
    pub attributes: Vec<NcAttribute>,
}

pub fn texts(value: &NcAttrValue) -> Vec<String> {
    let all = match value {
        NcAttrValue::Chars(text) => vec![text.clone()],
        NcAttrValue::Strings(texts) => texts.clone(),
        _ => Vec::new(),
    };
    all.iter()
        .map(|text| text.trim_matches(['\0', ' ']).to_string())
        .filter(|text| !text.is_empty())
        .collect()
}

impl Header {
    pub(super) fn of(variable: &NcVariable, path: String, dimension_paths: Vec<String>) -> Self {
        let size = |size| usize::try_from(size).unwrap_or(usize::MAX);
        let grid = Grid(
            variable
                .dimensions
                .iter()
                .map(|d| Dimension {
                    name: d.name.clone(),
                    size: size(d.size),
                })
                .collect(),
        );
        Self {
            name: variable.name.clone(),
            path,
            grid,
            dimension_paths,
            kind: variable.dtype.clone(),
            attributes: variable.attributes.clone(),
        }
    }

    pub fn attribute(&self, name: &str) -> Option<&NcAttrValue> {
        self.attributes
            .iter()
            .find(|attribute| attribute.name == name)
            .map(|attribute| &attribute.value)
    }

    /// A list of texts. An empty one may be stored as numbers.
    pub fn list(&self, name: &str) -> Vec<String> {
        self.attribute(name).map(texts).unwrap_or_default()
    }

    pub fn text(&self, name: &str) -> String {
        self.list(name).join(" ")
    }

    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        let Some(value) = self.attribute(name) else {
            return Ok(Vec::new());
        };
        let parse = |text: &String| {
            text.parse().map_err(|_| {
                error!(
                    "`{name}` of `{}` is \"{}\"; it must be a number",
                    self.name,
                    excerpt(text)
                )
            })
        };
        value
            .as_f64_vec()
            .map_or_else(|| texts(value).iter().map(parse).collect(), Ok)
    }

    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        Ok(self.numbers(name)?.first().copied())
    }
}

fn damaged(cause: impl std::fmt::Display) -> crate::Error {
    error!("cannot be read as NetCDF ({cause}); check the format, or copy the file again")
}

fn unread(cause: netcdf_reader::Error) -> crate::Error {
    let filter = match &cause {
        netcdf_reader::Error::Hdf5(inner) => filters::unsupported(inner),
        _ => None,
    };
    match filter {
        Some(filter) => error!(
            "it is compressed in a way that cannot be read ({filter}); save the file with zlib, \
             zstd or no compression"
        ),
        None => damaged(cause),
    }
}

/// The length that an HDF5 superblock declares, where its addresses have the usual 8 bytes.
fn declared_length(start: &[u8]) -> Option<u64> {
    let version = start.strip_prefix(b"\x89HDF\r\n\x1a\n")?.first()?;
    // Where the superblock holds the size of an address, and the address of the file's end.
    let (size_at, end_at) = match version {
        0 => (13, 40),
        1 => (13, 44),
        _ => (9, 28),
    };
    let end = u64::from_le_bytes(*start.get(end_at..)?.first_chunk()?);
    (*start.get(size_at)? == 8).then_some(end)
}

/// The least length of a NetCDF-3 file that holds this variable.
fn needed_length(variable: &NcVariable, elements: usize) -> Result<u64> {
    let element_bytes = variable.dtype.size().map_err(damaged)? as u64;
    let bytes = (elements as u64).saturating_mul(element_bytes);
    if bytes == 0 {
        return Ok(0);
    }
    let records = match variable.dimensions.first() {
        Some(dimension) if variable.is_record_var => dimension.size,
        _ => 1,
    };
    let last_record = records
        .saturating_sub(1)
        .saturating_mul(variable.record_size);
    Ok(variable.data_offset.saturating_add(bytes.max(last_record)))
}

fn check_length(length: u64, needed: u64) -> Result<()> {
    if needed > length {
        bail!("the file is cut short: it has {length} bytes and declares {needed}; copy it again");
    }
    Ok(())
}

impl Dataset {
    pub fn open(path: &Path) -> Result<Self> {
        let mut start = Vec::new();
        let unreadable = |e| error!(Io: "cannot read the file: {e}; {}", remedy_for_reading(&e));
        let source = File::open(path).map_err(unreadable)?;
        let length = source.metadata().map_err(unreadable)?.len();
        source
            .take(START_BYTES)
            .read_to_end(&mut start)
            .map_err(unreadable)?;
        check_length(length, declared_length(&start).unwrap_or(0))?;
        catch_panic(|| {
            let options = NcOpenOptions {
                filter_registry: Some(filters::registry()),
                ..NcOpenOptions::default()
            };
            let file = NcFile::open_with_options(path, options).map_err(damaged)?;
            let root = file.root_group().map_err(damaged)?;
            let variables = groups::headers(root, path);
            if start.starts_with(b"CDF") {
                for (variable, header) in root.variables.iter().zip(&variables) {
                    check_length(length, needed_length(variable, header.grid.len())?)?;
                }
            }
            Ok(Self {
                variables,
                attributes: root.attributes.clone(),
                file,
            })
        })
    }

    /// Runs a read of the variable, unless its size is out of bounds.
    pub fn read<T>(
        &self,
        header: &Header,
        read: impl FnOnce(&NcFile, &str) -> netcdf_reader::Result<T>,
    ) -> Result<T> {
        let name = &header.name;
        let count = header.grid.len();
        if !(1..=Grid::LARGEST).contains(&count) {
            bail!(
                "`{name}` declares {count} elements, and 1 to {} can be read; cut out the part that you need",
                Grid::LARGEST
            );
        }
        catch_panic(|| read(&self.file, &header.path).map_err(unread))
            .map_err(|e| e.during(format!("`{name}`")))
    }

    /// Unpacked as in CF 8.1, with NaN for what is missing (CF 2.5.1).
    pub fn values(&self, header: &Header) -> Result<Vec<f64>> {
        if matches!(header.kind, NcType::Char | NcType::String) {
            bail!("`{}` holds text; name a variable of numbers", header.name);
        }
        let packing = Packing::of(header)?;
        let values: Vec<_> = self
            .read(header, NcFile::read_variable_as_f64)?
            .into_iter()
            .map(|stored| packing.unpack(stored))
            .collect();
        if values.len() != header.grid.len() {
            return Err(damaged(format!(
                "`{}` does not have the size of its dimensions",
                header.name
            )));
        }
        Ok(values)
    }
}
