//! `mlgum draw`, and the settings of figures as flags.

use super::arguments::Common;
use super::output::{print, print_json};
use crate::error::{counted, error};
use crate::report::draw_again;
use crate::study::figures::StatedFigures;
use crate::{Result, Study};
use serde_json::{Value as Json, json};
use std::path::Path;

/// One `--figures`: a file with that section, `KEY=VALUE`, or the key of a switch.
pub fn stated_figures(text: &str) -> Result<StatedFigures> {
    let is_file = text.ends_with(".toml") && (!text.contains('=') || Path::new(text).is_file());
    if is_file {
        return StatedFigures::of_study(&Study::open(text)?);
    }
    let (key, value) = text.split_once('=').unwrap_or((text, "true"));
    let section = toml::from_str::<Json>(&format!("{key} = {}", as_toml(key.trim(), value.trim())));
    let section = section.map_err(
        |_| error!(Setting: "write KEY=VALUE, such as width=88mm, or name a .toml file"),
    )?;
    Ok(StatedFigures::of_json("--figures", &section))
}

/// Puts in the quotes and brackets that a shell makes awkward.
fn as_toml(key: &str, value: &str) -> String {
    let is_text = key.ends_with("_label") || key.contains(".legend.");
    let is_list = key == "formats" || key.ends_with("_limits");
    if !is_text && value.parse::<toml::Value>().is_ok() {
        value.into()
    } else if is_list {
        let items = value.trim_matches(['[', ']']).split(',');
        let items: Vec<_> = items.map(|item| as_toml("", item.trim())).collect();
        format!("[{}]", items.join(", "))
    } else {
        toml::Value::from(value).to_string()
    }
}

pub fn run(folder: &Path, common: &Common) -> Result<()> {
    let out = common.out.as_deref().unwrap_or(folder);
    let written = draw_again(folder, out, &common.figures)?;
    if common.json {
        let files: Vec<_> = written.iter().map(|path| path.to_string_lossy()).collect();
        return print_json(&json!({ "command": "draw", "files": files }));
    }
    let place = out.join("figures");
    let files = counted(written.len(), "file");
    print(&format!("Figures: {files} in {}\n", place.display()))
}
