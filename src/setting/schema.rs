//! JSON Schema from the declarations of keys.

use super::{AnyKey, distinct};
use serde_json::{Map, Value as Json, json};

/// A key's help, shape and default.
pub fn property(key: AnyKey) -> Json {
    let mut schema = Map::new();
    schema.insert("description".into(), key.help().trim().into());
    if let Json::Object(shape) = key.shape().schema() {
        schema.extend(shape);
    }
    if let Some(default) = key.written_default() {
        schema.insert("default".into(), default);
    }
    schema.into()
}

/// A table that has these keys and no others. A name that is declared twice, as for a regressor
/// and for a classifier, may meet either declaration.
pub fn table(keys: &[AnyKey]) -> Json {
    let mut properties = Map::new();
    for first in distinct(keys.iter().copied()) {
        let mut meanings = Vec::new();
        for &key in keys.iter().filter(|key| key.name() == first.name()) {
            let meaning = property(key);
            if !meanings.contains(&meaning) {
                meanings.push(meaning);
            }
        }
        let schema = match &meanings[..] {
            [only] => only.clone(),
            _ => json!({"description": first.help().trim(), "anyOf": meanings}),
        };
        properties.insert(first.name().into(), schema);
    }
    json!({"type": "object", "additionalProperties": false, "properties": properties})
}

/// Points to the definition of a section of the study.
pub fn reference(section: AnyKey) -> Json {
    json!({"$ref": format!("#/$defs/{}", section.name())})
}
