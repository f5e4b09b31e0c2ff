//! `mlgum data`: lists, fetches and imports data sets.

use super::arguments::{Common, Data};
use super::bars::Bars;
use super::print;
use crate::Result;
use crate::files::catalogue::{EXTERNAL, External};
use crate::files::store::BUILT_IN;
use serde_json::json;

pub fn run(action: Option<Data>, common: &Common) -> Result<()> {
    let installed = match action {
        Some(Data::Fetch {
            name,
            from,
            unverified,
        }) => External::named(&name).and_then(|set| {
            set.fetch(from.as_deref(), unverified, &Bars::default())
                .map(|()| set)
        })?,
        Some(Data::Import {
            name,
            path,
            unverified,
        }) => External::named(&name).and_then(|set| set.import(&path, unverified).map(|()| set))?,
        Some(Data::List) | None => return list(common),
    };
    let (name, path) = (installed.name, installed.path().display().to_string());
    print(&match common.json {
        true => {
            format!(
                "{:#}\n",
                json!({ "name": format!("dataset:{name}"), "path": path, "credit": installed.credit })
            )
        }
        false => format!(
            "Installed {path}. Studies name it \"dataset:{name}\".\nCredit: {}.\n",
            installed.credit
        ),
    })
}

fn list(common: &Common) -> Result<()> {
    let built_in = BUILT_IN.map(|(name, description, _)| {
        [
            format!("builtin:{name}"),
            description.into(),
            "built in".into(),
        ]
    });
    let state = |set: &External| {
        if set.path().is_file() {
            "installed".into()
        } else {
            format!("absent: run `mlgum data fetch {}`", set.name)
        }
    };
    let sets = built_in.into_iter().chain(EXTERNAL.map(|set| {
        [
            format!("dataset:{}", set.name),
            set.description.into(),
            state(&set),
        ]
    }));
    print(&match common.json {
        true => format!(
            "{:#}\n",
            json!({ "data_sets": sets.map(|[name, description, state]| json!({ "name": name, "description": description, "state": state })).collect::<Vec<_>>() })
        ),
        false => sets
            .map(|[name, description, state]| format!("{name:28}{state}\n    {description}\n"))
            .collect::<Vec<_>>()
            .concat(),
    })
}
