//! The JSON Schema of a study. `schema.json` is its output, and a test keeps the two equal.

use super::root::{STAGE_KEYS, STAGE_OWN_KEYS};
use crate::setting::{AnyKey, Keys, Shape, schema};
use serde_json::Value as Json;

/// One of `[[stages]]`.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::root::STUDY_KEYS;
    use serde_json::json;

    fn generated() -> String {
        let mut study = json!({
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "title": "mlgum study",
            "description": "The keys of an mlgum study. The program also checks which go together.",
        });
        for (keyword, value) in with_sections(STUDY_KEYS).as_object().unwrap() {
            study[keyword] = value.clone();
        }
        for &section in STAGE_KEYS {
            study["$defs"][section.name()] = schema::property(section);
        }
        format!("{study:#}\n")
    }

    #[test]
    fn the_schema_file_follows_from_the_declarations() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/src/study/schema.json");
        if std::env::var_os("MLGUM_WRITE_SCHEMA").is_some() {
            std::fs::write(path, generated()).unwrap();
        }
        let written = std::fs::read_to_string(path).unwrap();
        assert!(
            written.lines().eq(generated().lines()),
            "schema.json is out of date; run `MLGUM_WRITE_SCHEMA=1 cargo test --lib schema`"
        );
    }
}
