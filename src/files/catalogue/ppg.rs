//! MIMIC PERform AF: twenty minutes of fingertip PPG from each of 35 patients, in WFDB records.

use super::resample::resample;
use super::{External, Originals, read_limited};
use crate::Result;
use crate::error::{bail, error};
use std::io::Cursor;

pub const SET: External = External {
    name: "ppg-af",
    description: "1621 PPG segments of 25 s from 35 patients, with and without atrial fibrillation",
    credit: "P. H. Charlton et al., MIMIC PERform AF, doi:10.5281/zenodo.6807402, ODbL 1.0; labels by S. K. Bashar et al., CC BY 4.0",
    address: "https://zenodo.org/record/6807403/files",
    convert,
    // The samples are checked by each record's own checksum, since resampling may round differently.
    checked_columns: 4,
    digest: "27da18d0ce7be00190958f19eb6759cb1cbfce044aa48d1a6eb66710e1d70fc0",
};

/// Samples per second, before and after.
const RATES: [usize; 2] = [125, 32];
const SECONDS: usize = 25;
const MISSING: i16 = i16::MIN;

fn convert(originals: Originals) -> Result<Vec<u8>> {
    let samples: Vec<_> = (0..SECONDS * RATES[1])
        .map(|i| format!("s{i:03}"))
        .collect();
    let mut table = format!(
        "subject,record,segment,af,longest_flat_s,{}\n",
        samples.join(",")
    );
    for (group, label) in [("af", 1), ("non_af", 0)] {
        let file = format!("mimic_perform_{group}_wfdb.zip");
        let damaged = |cause: &dyn std::fmt::Display| {
            error!("the archive cannot be read ({cause}); get it again").at(&file)
        };
        let mut archive =
            zip::ZipArchive::new(Cursor::new(originals(&file)?)).map_err(|e| damaged(&e))?;
        let mut members = std::collections::BTreeMap::new();
        for index in 0..archive.len() {
            let member = archive.by_index(index).map_err(|e| damaged(&e))?;
            let name = member.mangled_name().ok().and_then(|path| {
                Some(
                    path.file_name()?
                        .to_str()?
                        .strip_prefix("mimic_perform_")?
                        .to_string(),
                )
            });
            if let Some(name) = name {
                members.insert(name, read_limited(member).map_err(|e| damaged(&e))?);
            }
        }
        for (record, header) in members.iter().filter_map(|(name, content)| {
            Some((name.strip_suffix(".hea")?, String::from_utf8_lossy(content)))
        }) {
            let (subject, signal) = read_record(
                &header,
                members
                    .get(&format!("{record}.dat"))
                    .map_or(&[], Vec::as_slice),
            )
            .map_err(|e| e.during(record).at(&file))?;
            for (segment, flat, values) in segments(&signal) {
                table += &format!(
                    "{subject},{record},{segment},{label},{flat:.2},{}\n",
                    values
                        .iter()
                        .map(|value| format!("{value:.4}"))
                        .collect::<Vec<_>>()
                        .join(",")
                );
            }
        }
    }
    Ok(table.into())
}

/// The subject, and the first channel of a record in WFDB format 16, with NaN in its gaps.
fn read_record(header: &str, data: &[u8]) -> Result<(String, Vec<f64>)> {
    let parse = || {
        let lines: Vec<Vec<_>> = header
            .lines()
            .map(|line| line.split_whitespace().collect())
            .collect();
        let (&[_, channels, "125", ..], &[_, "16", scale, _, _, _, checksum, ..]) =
            (&lines.first()?[..], &lines.get(1)?[..])
        else {
            return None;
        };
        let (gain, baseline) = scale.split_once(')')?.0.split_once('(')?;
        let subject = header
            .split_once("<Original Subject ID>:")?
            .1
            .split_whitespace()
            .next()?;
        Some((
            channels.parse::<usize>().ok().filter(|&n| n > 0)?,
            gain.parse::<f64>().ok()?,
            baseline.parse::<f64>().ok()?,
            checksum.parse::<i32>().ok()?,
            subject,
        ))
    };
    let Some((channels, gain, baseline, checksum, subject)) = parse() else {
        bail!("the header is not that of a 125 Hz record in WFDB format 16; get the archive again")
    };
    let raw: Vec<_> = data
        .as_chunks()
        .0
        .iter()
        .step_by(channels)
        .map(|&bytes| i16::from_le_bytes(bytes))
        .collect();
    if raw.is_empty()
        || raw
            .iter()
            .fold(0i16, |sum, &sample| sum.wrapping_add(sample))
            != checksum as i16
    {
        bail!("the samples do not match the header's checksum; get the archive again");
    }
    Ok((
        subject.into(),
        raw.into_iter()
            .map(|sample| {
                if sample == MISSING {
                    f64::NAN
                } else {
                    (f64::from(sample) - baseline) / gain
                }
            })
            .collect(),
    ))
}

/// The number, longest constant run in seconds, and resampled values of each segment without gaps.
fn segments(signal: &[f64]) -> Vec<(usize, f64, Vec<f64>)> {
    let [before, after] = RATES.map(|rate| SECONDS * rate);
    let signal = &signal[..signal.len() / before * before];
    // Gaps are bridged only so that the filter can pass over them.
    let known: Vec<_> = signal
        .iter()
        .enumerate()
        .filter(|(_, value)| !value.is_nan())
        .map(|(i, &value)| (i as f64, value))
        .collect();
    let bridged: Vec<_> = (0..signal.len())
        .map(|i| crate::quantity::statistics::interpolate(&known, i as f64, |&point| point))
        .collect();
    let resampled = resample(&bridged, RATES[1], RATES[0]);
    let whole = signal
        .chunks(before)
        .zip(resampled.chunks(after))
        .enumerate()
        .filter(|(_, (original, _))| !original.iter().any(|value| value.is_nan()));
    let flat = |original: &[f64]| {
        original
            .chunk_by(|a, b| a == b)
            .map(<[f64]>::len)
            .max()
            .unwrap_or(0) as f64
            / RATES[0] as f64
    };
    whole
        .map(|(segment, (original, values))| (segment, flat(original), values.to_vec()))
        .collect()
}
