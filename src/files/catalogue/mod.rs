//! The data sets that studies can name: those inside the program, and those kept in a folder of
//! the user's because of their size or licence.

mod air_quality;
mod cropland;
mod download;
mod period;
mod ppg;
mod resample;

use super::store::sha256;
use crate::Result;
use crate::error::{bail, error, suggestion};
use crate::progress::Progress;
use download::Downloader;
use period::Period;
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};

/// The largest file that is downloaded or unpacked, in bytes.
const LARGEST: u64 = 256 << 20;

/// The content of each original file, by its path within the data set.
type Originals<'a> = &'a mut dyn FnMut(&str) -> Result<Vec<u8>>;

/// The one file that a data set is made from, which can be imported without a folder.
#[derive(Debug)]
struct SoleOriginal {
    /// Its name once it is unpacked.
    name: &'static str,
    /// Tells it, packed or not, from a converted table.
    recognise: fn(&[u8]) -> bool,
}

#[derive(Debug)]
pub struct External {
    pub name: &'static str,
    pub description: &'static str,
    pub credit: &'static str,
    /// The address under which the original files lie.
    address: &'static str,
    /// Makes the table, as CSV.
    convert: fn(Originals) -> Result<Vec<u8>>,
    sole_original: Option<SoleOriginal>,
    /// Whether the first column is an ISO 8601 time, by which a period can be named.
    is_series: bool,
    /// How many columns, from the left, are checked against the published data.
    checked_columns: usize,
    /// The SHA-256 of those columns.
    digest: &'static str,
}

pub const EXTERNAL: [External; 3] = [cropland::SET, ppg::SET, air_quality::SET];

/// `MLGUM_DATA`, or else `mlgum` in the user's folder for data.
fn folder() -> PathBuf {
    let of = |name| {
        std::env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let shared = || {
        of("XDG_DATA_HOME")
            .or_else(|| of("LOCALAPPDATA"))
            .or_else(|| Some(of("HOME")?.join(".local/share")))
    };
    of("MLGUM_DATA").unwrap_or_else(|| shared().unwrap_or_default().join("mlgum"))
}

fn read_limited(source: impl Read) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(LARGEST).read_to_end(&mut bytes)?;
    if bytes.len() as u64 == LARGEST {
        Err(std::io::Error::other("it is larger than 256 MiB"))
    } else {
        Ok(bytes)
    }
}

/// The table that `dataset:NAME` or `dataset:NAME/PERIOD` stands for, given what follows the colon.
pub fn open(name: &str) -> Result<File> {
    let Some((set, period)) = name.split_once('/') else {
        return External::named(name)?.open();
    };
    External::named(set)?
        .open_period(period)
        .map_err(|e| e.at(format!("dataset:{name}")))
}

impl External {
    pub fn named(name: &str) -> Result<&'static Self> {
        EXTERNAL.iter().find(|set| set.name == name).ok_or_else(|| {
            error!(
                "there is no data set `{name}` to fetch or import; {}",
                suggestion(name, &EXTERNAL.map(|set| set.name))
            )
        })
    }

    pub fn path(&self) -> PathBuf {
        folder().join(self.name).with_extension("csv.gz")
    }

    fn open(&self) -> Result<File> {
        let set = self.name;
        File::open(self.path()).map_err(|_| {
            error!(
                "the data set `{set}` is not on this machine; run `mlgum data fetch {set}`, or `mlgum data import {set} PATH` with a copy"
            )
        })
    }

    /// A temporary file with the rows of one period.
    fn open_period(&self, period: &str) -> Result<File> {
        let set = self.name;
        if !self.is_series {
            bail!("`{set}` has no times, and so no periods; write `dataset:{set}`");
        }
        let period = Period::parse(period)?;
        let table = read_limited(flate2::read::MultiGzDecoder::new(self.open()?))
            .map_err(|e| error!("cannot unpack it: {e}; fetch or import it again"))?;
        let selected = period.select(&String::from_utf8_lossy(&table))?;
        let write = || {
            let mut file = tempfile::tempfile()?;
            file.write_all(selected.as_bytes())?;
            file.rewind().map(|()| file)
        };
        write().map_err(|e| error!(Io: "cannot write a temporary file: {e}; check the free space"))
    }

    /// Downloads the originals from `mirror`, or else from their official address.
    pub fn fetch(
        &self,
        mirror: Option<&str>,
        unverified: bool,
        progress: &dyn Progress,
    ) -> Result<()> {
        let downloader = Downloader::new();
        let folder = mirror.unwrap_or(self.address).trim_end_matches('/');
        let task = progress.start("downloading files", 0);
        let mut download = |file: &str| {
            let content = downloader.get(&format!("{folder}/{file}"), self.name);
            content.inspect(|_| task.advance(1))
        };
        self.install(&(self.convert)(&mut download)?, unverified)
    }

    /// Takes a folder of the original files, the only original file, or a table that was
    /// converted before.
    pub fn import(&self, path: &Path, unverified: bool) -> Result<()> {
        let sole = self.sole_original.as_ref();
        let unpacked = sole.map(|original| path.join(original.name));
        let unpacked = unpacked.filter(|file| file.is_file());
        let path = unpacked.as_deref().unwrap_or(path);
        let is_original = |content: &[u8]| sole.is_some_and(|sole| (sole.recognise)(content));
        let read = |path: &Path| {
            File::open(path).and_then(read_limited).map_err(|e| {
                error!("cannot read it: {e}; give the converted table, or the folder of the original files")
                    .at(path.display())
            })
        };
        let table = match path.is_dir() {
            true => (self.convert)(&mut |file| read(&path.join(file)))?,
            false => match read(path)? {
                packed if packed.starts_with(b"\x1f\x8b") => {
                    read_limited(flate2::read::MultiGzDecoder::new(&packed[..])).map_err(|e| {
                        error!("cannot unpack it: {e}; copy it again").at(path.display())
                    })?
                }
                original if is_original(&original) => {
                    (self.convert)(&mut |_| Ok(original.clone()))?
                }
                plain => plain,
            },
        };
        self.install(&table, unverified)
            .map_err(|e| e.at(path.display()))
    }

    /// The digest of the checked columns, with numbers in one spelling.
    fn digest_of(&self, table: &[u8]) -> String {
        let spelt = |cell: &str| {
            cell.parse::<f64>()
                .map_or(cell.into(), |number| number.to_string())
        };
        let lines: Vec<_> = String::from_utf8_lossy(table)
            .lines()
            .map(|line| {
                line.split(',')
                    .take(self.checked_columns)
                    .map(spelt)
                    .collect::<Vec<_>>()
                    .join(",")
            })
            .collect();
        sha256(lines.join("\n").as_bytes()).unwrap_or_default()
    }

    fn install(&self, table: &[u8], unverified: bool) -> Result<()> {
        if !unverified && self.digest_of(table) != self.digest {
            bail!(
                "the content is not that of the published `{}` data, so nothing is installed; get it again, or accept it with --unverified",
                self.name
            );
        }
        let write = || {
            std::fs::create_dir_all(folder())?;
            let mut packed = flate2::write::GzEncoder::new(
                tempfile::NamedTempFile::new_in(folder())?,
                flate2::Compression::default(),
            );
            packed.write_all(table)?;
            packed
                .finish()?
                .persist(self.path())
                .map(drop)
                .map_err(|e| e.error)
        };
        write().map_err(|e: std::io::Error| {
            error!("cannot write it: {e}; set MLGUM_DATA to a folder that you may write to")
                .at(self.path().display())
        })
    }
}
