//! Reads variables and attributes from NetCDF-3 and NetCDF-4 files.

use crate::Result;
use crate::error::{bail, error, excerpt, suggestion};
use crate::field::grid::{Dimension, Grid};
use crate::panics::catch_panic;
use netcdf_reader::{NcAttrValue, NcAttribute, NcFile, NcType, NcVariable};
use std::fs::File;
use std::io::Read;
use std::path::Path;

pub struct Dataset {
    file: NcFile,
    pub variables: Vec<Header>,
    pub attributes: Vec<NcAttribute>,
    pub groups: Vec<String>,
}

pub struct Header {
    pub name: String,
    pub grid: Grid,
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
    fn of(variable: &NcVariable) -> Self {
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
            grid,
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

    fn numbers(&self, name: &str) -> Result<Vec<f64>> {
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

/// The length that an HDF5 superblock declares, where its addresses have the usual 8 bytes.
fn declared_length(start: &[u8]) -> Option<u64> {
    let (width, place) = match start.strip_prefix(b"\x89HDF\r\n\x1a\n")?.first()? {
        0 => (13, 40),
        1 => (13, 44),
        _ => (9, 28),
    };
    (*start.get(width)? == 8).then_some(u64::from_le_bytes(
        start.get(place..place + 8)?.try_into().ok()?,
    ))
}

impl Dataset {
    pub fn open(path: &Path) -> Result<Self> {
        let mut start = Vec::new();
        let unreadable = |e| error!("cannot read the file: {e}; check its name and permissions");
        let source = File::open(path).map_err(unreadable)?;
        let length = source.metadata().map_err(unreadable)?.len();
        source
            .take(64)
            .read_to_end(&mut start)
            .map_err(unreadable)?;
        let whole = |needed: u64| match needed > length {
            true => bail!(
                "the file is cut short: it has {length} bytes and declares {needed}; copy it again"
            ),
            false => Ok(()),
        };
        whole(declared_length(&start).unwrap_or(0))?;
        catch_panic(|| {
            let file = NcFile::open(path).map_err(damaged)?;
            let root = file.root_group().map_err(damaged)?;
            let variables: Vec<_> = root.variables.iter().map(Header::of).collect();
            for (variable, header) in root
                .variables
                .iter()
                .zip(&variables)
                .filter(|_| start.starts_with(b"CDF"))
            {
                let bytes = (header.grid.len() as u64)
                    .saturating_mul(variable.dtype.size().map_err(damaged)? as u64);
                let records = variable
                    .dimensions
                    .first()
                    .filter(|_| variable.is_record_var)
                    .map_or(1, |d| d.size);
                let reach = bytes.max(
                    records
                        .saturating_sub(1)
                        .saturating_mul(variable.record_size),
                );
                whole(if bytes == 0 {
                    0
                } else {
                    variable.data_offset.saturating_add(reach)
                })?;
            }
            let (attributes, groups) = (
                root.attributes.clone(),
                root.groups.iter().map(|g| g.name.clone()).collect(),
            );
            Ok(Self {
                file,
                variables,
                attributes,
                groups,
            })
        })
    }

    pub fn find(&self, name: &str) -> Option<&Header> {
        self.variables.iter().find(|header| header.name == name)
    }

    pub fn header(&self, name: &str) -> Result<&Header> {
        let names = || {
            self.variables
                .iter()
                .map(|header| &header.name)
                .collect::<Vec<_>>()
        };
        self.find(name).ok_or_else(|| {
            error!(
                "there is no variable `{}`; {}",
                excerpt(name),
                suggestion(name, &names())
            )
        })
    }

    /// Runs a read of the variable, unless its size is out of bounds.
    pub fn read<T>(
        &self,
        header: &Header,
        read: impl FnOnce(&NcFile, &str) -> netcdf_reader::Result<T>,
    ) -> Result<T> {
        let (name, count) = (&header.name, header.grid.len());
        if !(1..=Grid::LARGEST).contains(&count) {
            bail!(
                "`{name}` declares {count} elements, and 1 to {} can be read; cut out the part that you need",
                Grid::LARGEST
            );
        }
        catch_panic(|| read(&self.file, name).map_err(damaged))
            .map_err(|e| e.during(format!("`{name}`")))
    }

    /// Unpacked as in CF 8.1, with NaN for what is missing (CF 2.5.1).
    pub fn values(&self, header: &Header) -> Result<Vec<f64>> {
        if matches!(header.kind, NcType::Char | NcType::String) {
            bail!("`{}` holds text; name a variable of numbers", header.name);
        }
        let mut missing = [
            header.numbers("_FillValue")?,
            header.numbers("missing_value")?,
        ]
        .concat();
        // Where no fill value is stated, NetCDF's own marks what was never written.
        missing.extend(
            header
                .attribute("_FillValue")
                .is_none()
                .then_some(match header.kind {
                    NcType::Short => -32767.0,
                    NcType::Int => -2147483647.0,
                    NcType::Int64 => i64::MIN as f64,
                    NcType::UShort => u16::MAX.into(),
                    NcType::UInt => u32::MAX.into(),
                    NcType::UInt64 => u64::MAX as f64,
                    _ => netcdf_writer::NC_FILL_DOUBLE,
                }),
        );
        if header.kind == NcType::Float {
            missing
                .iter_mut()
                .for_each(|value| *value = f64::from(*value as f32));
        }
        let wrap = match header.kind {
            _ if !header.text("_Unsigned").eq_ignore_ascii_case("true") => 0.0,
            NcType::Byte => 2f64.powi(8),
            NcType::Short => 2f64.powi(16),
            NcType::Int => 2f64.powi(32),
            _ => 0.0,
        };
        let (scale, offset) = (
            header.number("scale_factor")?.unwrap_or(1.0),
            header.number("add_offset")?.unwrap_or(0.0),
        );
        let unsigned = |raw: f64| raw + if raw < 0.0 { wrap } else { 0.0 };
        let [least, most] = match header.numbers("valid_range")?[..] {
            [least, most] => [Some(least), Some(most)],
            _ => [header.number("valid_min")?, header.number("valid_max")?],
        };
        let stored = |limit: f64| {
            unsigned(if header.kind == NcType::Float {
                f64::from(limit as f32)
            } else {
                limit
            })
        };
        let valid = least.map_or(f64::MIN, stored)..=most.map_or(f64::MAX, stored);
        let unpack = |raw: f64| match valid.contains(&unsigned(raw)) && !missing.contains(&raw) {
            true => unsigned(raw) * scale + offset,
            false => f64::NAN,
        };
        let values: Vec<_> = self
            .read(header, NcFile::read_variable_as_f64)?
            .into_iter()
            .map(unpack)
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
