//! The JSON Schema of a study, from the declarations of its keys.

use super::root::{STAGE_KEYS, STAGE_OWN_KEYS, STUDY_KEYS};
use crate::setting::{AnyKey, Keys, Shape, schema};
use serde_json::{Value as Json, json};

/// What `mlgum schema` prints.
pub fn text() -> String {
    let mut study = json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "mlgum study",
        "description": "The keys of an mlgum study. The program also checks which go together.",
    });
    if let Json::Object(table) = with_sections(STUDY_KEYS) {
        for (keyword, value) in table {
            study[keyword] = value;
        }
    }
    for &section in STAGE_KEYS {
        study["$defs"][section.name()] = schema::property(section);
    }
    format!("{study:#}\n")
}

/// One of `[[stages]]`.
#[derive(Debug)]
pub struct Stage;

impl Shape for Stage {
    fn schema(&self) -> Json {
        with_sections(STAGE_OWN_KEYS)
    }

    fn keys(&self) -> Vec<AnyKey> {
        [STAGE_OWN_KEYS, STAGE_KEYS].concat()
    }
}

/// A table of `own` keys and of references to the sections, which are defined once.
fn with_sections(own: Keys) -> Json {
    let mut table = schema::table(own);
    for &section in STAGE_KEYS {
        table["properties"][section.name()] = schema::reference(section);
    }
    table
}
