//! The table that gives the area of each stratum of a stratified sample.

use super::labels;
use crate::Result;
use crate::error::{error, excerpt, listed, suggestion};
use crate::files::source::Table;
use crate::files::store::Files;
use crate::files::table::{self, Reader, Row};
use std::collections::BTreeMap;

const STRATUM: &str = "stratum";
const AREA: &str = "area";

#[derive(Debug)]
pub struct StratumAreas {
    /// By the names that the sample has for the strata.
    pub areas: BTreeMap<String, f64>,
    /// Empty if the heading has none.
    pub unit: String,
    pub warnings: Vec<String>,
}

impl StratumAreas {
    /// `sampled` are the strata that have labelled rows. Both lists must have the same strata,
    /// since one that is missing from either would take its area out of every total.
    pub fn read(
        table: &Table,
        sampled: &[String],
        files: &Files,
        of_sample: &table::Options,
    ) -> Result<Self> {
        let (source, name) = table.open(files, "the strata")?;
        let options = table::Options {
            decimal: of_sample.decimal,
            encoding: of_sample.encoding.clone(),
            ..table::Options::default()
        };
        let mut reader = Reader::open(&source, &name, &options, &[STRATUM, AREA])?;
        let columns = reader.require(&[STRATUM, AREA])?;
        let stratum_column = columns[0];
        let area_column = columns[1];
        let mut areas = BTreeMap::new();
        let mut row = Row::default();
        while reader.next(&mut row)? {
            reader.check_width(&row)?;
            let stratum = labels::canonical(&reader.group_name(&row, stratum_column)?);
            let area = reader.number(&row, area_column)?;
            let fault = |column, cause: &str| Err(reader.fault(&row, column, cause));
            match labels::find(sampled, &stratum) {
                None if area == 0.0 => {}
                _ if area <= 0.0 => return fault(area_column, "the area must be above 0"),
                None => return fault(stratum_column, &unsampled(&stratum, sampled)),
                Some(place) if areas.insert(sampled[place].clone(), area).is_some() => {
                    return fault(stratum_column, "the stratum is listed twice; keep one row");
                }
                Some(_) => {}
            }
        }
        let lacking: Vec<_> = sampled.iter().filter(|s| !areas.contains_key(*s)).collect();
        if !lacking.is_empty() {
            let refusal = error!(
                Data: "there is no area for the strata {}, which the sample has rows of; add them, \
                       or name the sample's column of strata with --stratum",
                listed(lacking)
            );
            return Err(refusal.at(name));
        }
        Ok(Self {
            areas,
            unit: reader.unit(area_column).unwrap_or_default().into(),
            warnings: reader.warnings(),
        })
    }
}

fn unsampled(stratum: &str, sampled: &[String]) -> String {
    format!(
        "no labelled row is in the stratum \"{}\", so its area cannot be divided among the classes; \
         label some, or name the sample's column of strata with --stratum; {}",
        excerpt(stratum),
        suggestion(stratum, sampled)
    )
}
