//! MIMIC PERform AF: twenty minutes of fingertip PPG from each of 35 patients, in WFDB records.

use super::resample::resample;
use super::{External, Originals, read_limited};
use crate::Result;
use crate::error::{bail, error};
use crate::quantity::statistics::interpolate;
use std::collections::BTreeMap;
use std::io::Cursor;

pub const SET: External = External {
    name: "ppg-af",
    description: "1621 PPG segments of 25 s from 35 patients, with and without atrial fibrillation",
    credit: "P. H. Charlton et al., MIMIC PERform AF, doi:10.5281/zenodo.6807402, ODbL 1.0; labels by S. K. Bashar et al., CC BY 4.0",
    address: "https://zenodo.org/record/6807403/files",
    convert,
    sole_original: None,
    is_series: false,
    // The samples are checked by each record's own checksum, since resampling may round differently.
    checked_columns: 4,
    digest: "27da18d0ce7be00190958f19eb6759cb1cbfce044aa48d1a6eb66710e1d70fc0",
};

// In samples per second.
const RECORDED_RATE: usize = 125;
const RESAMPLED_RATE: usize = 32;

const SEGMENT_SECONDS: usize = 25;

/// How WFDB format 16 marks a gap.
const MISSING: i16 = i16::MIN;

fn convert(originals: Originals) -> Result<Vec<u8>> {
    let samples: Vec<_> = (0..SEGMENT_SECONDS * RESAMPLED_RATE)
        .map(|i| format!("s{i:03}"))
        .collect();
    let mut table = format!(
        "subject,record,segment,af,longest_flat_s,{}\n",
        samples.join(",")
    );
    for (group, label) in [("af", 1), ("non_af", 0)] {
        let file = format!("mimic_perform_{group}_wfdb.zip");
        let members = unpack(originals(&file)?).map_err(|e| e.at(&file))?;
        for (name, header) in &members {
            let Some(name) = name.strip_suffix(".hea") else {
                continue;
            };
            let data = members
                .get(&format!("{name}.dat"))
                .map_or(&[][..], Vec::as_slice);
            let record = Record::read(&String::from_utf8_lossy(header), data)
                .map_err(|e| e.during(name).at(&file))?;
            for segment in segments(&record.signal) {
                let values: Vec<_> = segment
                    .values
                    .iter()
                    .map(|value| format!("{value:.4}"))
                    .collect();
                table += &format!(
                    "{},{name},{},{label},{:.2},{}\n",
                    record.subject,
                    segment.number,
                    segment.longest_flat_seconds,
                    values.join(",")
                );
            }
        }
    }
    Ok(table.into())
}

/// The data set's files in a zip archive, by their names without the prefix that they share.
fn unpack(archive: Vec<u8>) -> Result<BTreeMap<String, Vec<u8>>> {
    let damaged = |cause: &dyn std::fmt::Display| {
        error!("the archive cannot be read ({cause}); get it again")
    };
    let mut archive = zip::ZipArchive::new(Cursor::new(archive)).map_err(|e| damaged(&e))?;
    let mut members = BTreeMap::new();
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(|e| damaged(&e))?;
        let name = member.mangled_name().ok().and_then(|path| {
            let name = path.file_name()?.to_str()?;
            name.strip_prefix("mimic_perform_").map(String::from)
        });
        if let Some(name) = name {
            members.insert(name, read_limited(member).map_err(|e| damaged(&e))?);
        }
    }
    Ok(members)
}

/// What a WFDB header says of a record and its first channel.
struct RecordHeader<'a> {
    subject: &'a str,
    channels: usize,
    gain: f64,
    baseline: f64,
    checksum: i32,
}

impl<'a> RecordHeader<'a> {
    /// None unless the record is at 125 Hz and in format 16.
    fn parse(text: &'a str) -> Option<Self> {
        let mut lines = text
            .lines()
            .map(|line| line.split_whitespace().collect::<Vec<_>>());
        let [_, channels, "125", ..] = lines.next()?[..] else {
            return None;
        };
        let [_, "16", scale, _, _, _, checksum, ..] = lines.next()?[..] else {
            return None;
        };
        // The scale is written as `gain(baseline)/unit`.
        let (scale, _) = scale.split_once(')')?;
        let (gain, baseline) = scale.split_once('(')?;
        let (_, from_subject) = text.split_once("<Original Subject ID>:")?;
        Some(Self {
            subject: from_subject.split_whitespace().next()?,
            channels: channels.parse().ok().filter(|&n| n > 0)?,
            gain: gain.parse().ok()?,
            baseline: baseline.parse().ok()?,
            checksum: checksum.parse().ok()?,
        })
    }
}

struct Record {
    subject: String,
    /// The first channel, with NaN in its gaps.
    signal: Vec<f64>,
}

impl Record {
    fn read(header: &str, data: &[u8]) -> Result<Self> {
        let Some(header) = RecordHeader::parse(header) else {
            bail!(
                "the header is not that of a 125 Hz record in WFDB format 16; get the archive again"
            )
        };
        let (samples, _) = data.as_chunks();
        let raw: Vec<_> = samples
            .iter()
            .step_by(header.channels)
            .map(|&bytes| i16::from_le_bytes(bytes))
            .collect();
        let checksum = raw.iter().copied().fold(0, i16::wrapping_add);
        if raw.is_empty() || checksum != header.checksum as i16 {
            bail!("the samples do not match the header's checksum; get the archive again");
        }
        let value = |sample| match sample {
            MISSING => f64::NAN,
            _ => (f64::from(sample) - header.baseline) / header.gain,
        };
        Ok(Self {
            subject: header.subject.into(),
            signal: raw.into_iter().map(value).collect(),
        })
    }
}

struct Segment {
    number: usize,
    longest_flat_seconds: f64,
    /// At the resampled rate.
    values: Vec<f64>,
}

/// The whole segments that have no gaps.
fn segments(signal: &[f64]) -> Vec<Segment> {
    let length = SEGMENT_SECONDS * RECORDED_RATE;
    let signal = &signal[..signal.len() / length * length];
    // Gaps are bridged only so that the filter can pass over them.
    let known: Vec<_> = signal
        .iter()
        .enumerate()
        .filter(|(_, value)| !value.is_nan())
        .map(|(i, &value)| (i as f64, value))
        .collect();
    let bridged: Vec<_> = (0..signal.len())
        .map(|i| interpolate(&known, i as f64, |&point| point))
        .collect();
    let resampled = resample(&bridged, RESAMPLED_RATE, RECORDED_RATE);
    signal
        .chunks(length)
        .zip(resampled.chunks(SEGMENT_SECONDS * RESAMPLED_RATE))
        .enumerate()
        .filter(|(_, (recorded, _))| !recorded.iter().any(|value| value.is_nan()))
        .map(|(number, (recorded, values))| Segment {
            number,
            longest_flat_seconds: longest_flat_seconds(recorded),
            values: values.to_vec(),
        })
        .collect()
}

fn longest_flat_seconds(recorded: &[f64]) -> f64 {
    let runs = recorded.chunk_by(|a, b| a == b).map(<[f64]>::len);
    runs.max().unwrap_or(0) as f64 / RECORDED_RATE as f64
}
