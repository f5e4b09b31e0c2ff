//! Digital Earth Africa's Sentinel-2 samples of cropland.

use super::{External, Originals};
use crate::Result;
use crate::error::error;

pub const SET: External = External {
    name: "sentinel2-cropland",
    description: "30 065 samples of Sentinel-2 reflectance from eight African regions, cropland or not",
    credit: "Digital Earth Africa, Continental Cropland Mask (2019), CC BY 4.0; contains modified Copernicus Sentinel data",
    address: "https://raw.githubusercontent.com/digitalearthafrica/crop-mask/d19371cd0a723c6730ceebc033edc5ecce9e265e",
    convert,
    sole_original: None,
    is_series: false,
    checked_columns: 20,
    digest: "a19361fd423694eeff5c6c846da47fd3ef493d8e722a4c53e9a61db92bf52cb6",
};

const REGIONS: [&str; 8] = [
    "central",
    "eastern",
    "indian_ocean",
    "northern",
    "sahel",
    "south_eastern",
    "southern",
    "western",
];
const BANDS: [&str; 9] = [
    "blue",
    "green",
    "red",
    "red_edge_1",
    "red_edge_2",
    "red_edge_3",
    "nir",
    "swir_1",
    "swir_2",
];

/// Joins the regions, and keeps the class and each half-year's bands.
fn convert(originals: Originals) -> Result<Vec<u8>> {
    let bands: Vec<_> = ["S1", "S2"]
        .iter()
        .flat_map(|half| BANDS.map(|band| format!("{band}_{half}")))
        .collect();
    let mut table = format!("region,crop,{}\n", bands.join(","));
    for region in REGIONS {
        let file = format!("data/{region}/training_data.txt");
        let text = String::from_utf8_lossy(&originals(&file)?).into_owned();
        let mut lines = text
            .lines()
            .enumerate()
            .filter(|(_, line)| !line.trim().is_empty());
        let (_, header) = lines.next().unwrap_or_default();
        let header: Vec<_> = header.trim_start_matches('#').split_whitespace().collect();
        let column = |name: &str| {
            header
                .iter()
                .position(|known| *known == name)
                .ok_or_else(|| error!("there is no column `{name}`; get the file again").at(&file))
        };
        let columns = ["Class"]
            .into_iter()
            .chain(bands.iter().map(String::as_str))
            .map(column)
            .collect::<Result<Vec<_>>>()?;
        for (i, line) in lines {
            let cells: Vec<_> = line.split_whitespace().collect();
            let values: Option<Vec<_>> = columns
                .iter()
                .map(|&column| Some(cells.get(column)?.parse::<f64>().ok()?.to_string()))
                .collect();
            let values = values.ok_or_else(|| {
                error!("a number is missing; get the file again")
                    .at(format!("{file}, line {}", i + 1))
            })?;
            table += &format!("{region},{}\n", values.join(","));
        }
    }
    Ok(table.into())
}
