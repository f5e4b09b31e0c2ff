//! `mlgum data`: lists, fetches and imports data sets.

use super::arguments::{Common, Data};
use super::bars::Bars;
use super::output::{print, print_json};
use crate::Result;
use crate::files::catalogue::{EXTERNAL, External};
use crate::files::store::BUILT_IN;
use serde::Serialize;
use serde_json::json;

pub fn run(action: Option<Data>, common: &Common) -> Result<()> {
    let installed = match action {
        Some(Data::Fetch {
            name,
            from,
            unverified,
        }) => {
            let set = External::named(&name)?;
            set.fetch(from.as_deref(), unverified, &Bars::default())?;
            set
        }
        Some(Data::Import {
            name,
            path,
            unverified,
        }) => {
            let set = External::named(&name)?;
            set.import(&path, unverified)?;
            set
        }
        Some(Data::List) | None => return list(common),
    };
    let name = format!("dataset:{}", installed.name);
    let path = installed.path().display().to_string();
    let credit = installed.credit;
    if common.json {
        return print_json(&json!({ "name": name, "path": path, "credit": credit }));
    }
    print(&format!(
        "Installed {path}. Studies name it \"{name}\".\nCredit: {credit}.\n"
    ))
}

#[derive(Serialize)]
struct Listing {
    name: String,
    description: &'static str,
    state: String,
}

fn list(common: &Common) -> Result<()> {
    let built_in = BUILT_IN.map(|set| Listing {
        name: format!("builtin:{}", set.name),
        description: set.description,
        state: "built in".into(),
    });
    let external = EXTERNAL.map(|set| Listing {
        name: format!("dataset:{}", set.name),
        description: set.description,
        state: if set.path().is_file() {
            "installed".into()
        } else {
            format!("absent: run `mlgum data fetch {}`", set.name)
        },
    });
    let sets: Vec<_> = built_in.into_iter().chain(external).collect();
    if common.json {
        return print_json(&json!({ "data_sets": sets }));
    }
    let entry = |set: &Listing| format!("{:28}{}\n    {}\n", set.name, set.state, set.description);
    print(&sets.iter().map(entry).collect::<String>())
}
