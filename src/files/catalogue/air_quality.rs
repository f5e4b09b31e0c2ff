//! UCI Air Quality: a year of hourly means from five metal-oxide gas sensors, beside a reference
//! analyser.

use super::{External, Originals, SoleOriginal, read_limited};
use crate::Result;
use crate::error::error;
use chrono::{NaiveDate, NaiveTime};
use std::io::Cursor;

pub const SET: External = External {
    name: "air-quality",
    description: "9357 hourly means of five gas sensors beside a reference analyser, from March 2004 to April 2005",
    credit: "S. De Vito et al. (2008), UCI Air Quality, doi:10.24432/C59K5F; quoted as CC BY 4.0, but also as for research only",
    address: "https://archive.ics.uci.edu/static/public/360",
    convert,
    sole_original: Some(SoleOriginal {
        name: MEMBER,
        recognise: is_original,
    }),
    is_series: true,
    checked_columns: 1 + COLUMNS.len(),
    digest: "384a8bf13b56e6bb57f793327459630ea9256334db294f312de7485f5f304414",
};

const ARCHIVE: &str = "air+quality.zip";
const MEMBER: &str = "AirQualityUCI.csv";

const ZIP_SIGNATURE: &[u8] = b"PK";
const HEADER_START: &[u8] = b"Date;Time;";

struct Column {
    name: &'static str,
    original: &'static str,
}

/// The analyser's values, the sensors' responses, and the weather.
#[rustfmt::skip]
const COLUMNS: [Column; 13] = [
    Column { name: "CO", original: "CO(GT)" },
    Column { name: "NMHC", original: "NMHC(GT)" },
    Column { name: "C6H6", original: "C6H6(GT)" },
    Column { name: "NOx", original: "NOx(GT)" },
    Column { name: "NO2", original: "NO2(GT)" },
    Column { name: "S1", original: "PT08.S1(CO)" },
    Column { name: "S2", original: "PT08.S2(NMHC)" },
    Column { name: "S3", original: "PT08.S3(NOx)" },
    Column { name: "S4", original: "PT08.S4(NO2)" },
    Column { name: "S5", original: "PT08.S5(O3)" },
    Column { name: "T", original: "T" },
    Column { name: "RH", original: "RH" },
    Column { name: "AH", original: "AH" },
];

fn is_original(content: &[u8]) -> bool {
    content.starts_with(ZIP_SIGNATURE) || content.starts_with(HEADER_START)
}

/// Writes times as ISO 8601 and numbers with a point. The code for a missing value, -200, stays.
fn convert(originals: Originals) -> Result<Vec<u8>> {
    let content = unpack(originals(ARCHIVE)?)?;
    let text = String::from_utf8_lossy(&content);
    // The file ends in rows of nothing but semicolons.
    let is_blank = |line: &str| line.trim().trim_matches(';').is_empty();
    let mut lines = text.lines().zip(1..).filter(|(line, _)| !is_blank(line));
    let (header, _) = lines.next().unwrap_or_default();
    let position = |column: &Column| {
        let name = column.original;
        let found = header.split(';').position(|known| known == name);
        found.ok_or_else(|| error!("there is no column `{name}`; get the file again").at(MEMBER))
    };
    let positions = COLUMNS.iter().map(position).collect::<Result<Vec<_>>>()?;
    let mut table = format!("time,{}\n", COLUMNS.map(|column| column.name).join(","));
    for (line, number) in lines {
        table += &converted_row(line, &positions).ok_or_else(|| {
            error!("a time or a number cannot be read; get the file again")
                .at(format!("{MEMBER}, line {number}"))
        })?;
    }
    Ok(table.into())
}

/// The table in the archive; one that was unpacked by hand is taken as it is.
fn unpack(content: Vec<u8>) -> Result<Vec<u8>> {
    if content.starts_with(HEADER_START) {
        return Ok(content);
    }
    let damaged = |cause: &dyn std::fmt::Display| {
        error!("the archive's {MEMBER} cannot be read ({cause}); get it again").at(ARCHIVE)
    };
    let mut archive = zip::ZipArchive::new(Cursor::new(content)).map_err(|e| damaged(&e))?;
    let member = archive.by_name(MEMBER).map_err(|e| damaged(&e))?;
    read_limited(member).map_err(|e| damaged(&e))
}

fn converted_row(line: &str, positions: &[usize]) -> Option<String> {
    let cells: Vec<_> = line.split(';').collect();
    let date = NaiveDate::parse_from_str(cells.first()?, "%d/%m/%Y").ok()?;
    let time = NaiveTime::parse_from_str(cells.get(1)?, "%H.%M.%S").ok()?;
    let mut row = format!("{date}T{time}");
    for &position in positions {
        let value: f64 = cells.get(position)?.replace(',', ".").parse().ok()?;
        row += &format!(",{value}");
    }
    Some(row + "\n")
}
