//! Finds variables among a file's groups (CF 2.7).

use super::dataset::{Dataset, Header};
use crate::Result;
use crate::error::{bail, excerpt, listed, suggestion};
use hdf5_reader::Hdf5File;
use netcdf_reader::{NcGroup, NcVariable};
use std::collections::HashMap;
use std::path::Path;

/// A path's last part.
pub fn leaf(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, leaf)| leaf)
}

/// The path of the group that holds `path`; empty for the root.
fn parent(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(parent, _)| parent)
}

/// Where `reference` leads from `group`. It may start with `/`, and may hold `..`.
fn joined(group: &str, reference: &str) -> String {
    let start = if reference.starts_with('/') {
        ""
    } else {
        group
    };
    let mut parts = Vec::new();
    for part in start.split('/').chain(reference.split('/')) {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()),
            name => parts.push(name),
        }
    }
    parts.join("/")
}

/// The variables of all groups, the root's first.
pub(super) fn headers(root: &NcGroup, file: &Path) -> Vec<Header> {
    // A group lists its own dimensions and its ancestors' alike. Only its own are stored in it.
    let storage = (!root.groups.is_empty()).then(|| Hdf5File::open(file).ok());
    let storage = storage.flatten();
    let is_stored = |path: &str| {
        storage
            .as_ref()
            .is_some_and(|file| file.dataset(path).is_ok())
    };
    let mut headers = Vec::new();
    collect(root, "", &HashMap::new(), &is_stored, &mut headers);
    let mut uses = HashMap::<String, usize>::new();
    for header in &headers {
        *uses.entry(header.name.clone()).or_default() += 1;
    }
    for header in headers.iter_mut().filter(|header| uses[&header.name] > 1) {
        header.name = header.path.clone();
    }
    headers
}

/// `inherited` has the path of each dimension that the group's ancestors define, by its name.
fn collect(
    group: &NcGroup,
    path: &str,
    inherited: &HashMap<String, String>,
    is_stored: &dyn Fn(&str) -> bool,
    headers: &mut Vec<Header>,
) {
    let mut visible = inherited.clone();
    for dimension in &group.dimensions {
        let own = joined(path, &dimension.name);
        if !inherited.contains_key(&dimension.name) || is_stored(&own) {
            visible.insert(dimension.name.clone(), own);
        }
    }
    let header = |variable: &NcVariable| {
        let dimensions = variable.dimensions.iter();
        let paths = dimensions.map(|own| visible.get(&own.name).unwrap_or(&own.name).clone());
        Header::of(variable, joined(path, &variable.name), paths.collect())
    };
    headers.extend(group.variables.iter().map(header));
    for child in &group.groups {
        collect(
            child,
            &joined(path, &child.name),
            &visible,
            is_stored,
            headers,
        );
    }
}

impl Dataset {
    fn at_path(&self, path: &str) -> Option<&Header> {
        self.variables.iter().find(|header| header.path == path)
    }

    /// The variable that a user means: by its path, or by a name that no other has.
    pub fn find(&self, name: &str) -> Option<&Header> {
        let by_name = self.variables.iter().find(|header| header.name == name);
        by_name.or_else(|| self.at_path(&joined("", name)))
    }

    /// The variables that share this name, each in a group of its own.
    pub fn namesakes(&self, name: &str) -> Vec<&Header> {
        let headers = self.variables.iter();
        headers
            .filter(|header| leaf(&header.path) == name)
            .collect()
    }

    pub fn header(&self, name: &str) -> Result<&Header> {
        if let Some(header) = self.find(name) {
            return Ok(header);
        }
        let namesakes = self.namesakes(name);
        if !namesakes.is_empty() {
            bail!(
                "several groups have a variable `{name}`; write one of {}, with the backticks in \
                 an equation",
                listed(namesakes.iter().map(|header| &header.path))
            );
        }
        let names: Vec<_> = self.variables.iter().map(|header| &header.name).collect();
        bail!(
            "there is no variable `{}`; {}",
            excerpt(name),
            suggestion(name, &names)
        )
    }

    /// The variable that an attribute of `owner` names: by a path, or else the nearest in the
    /// owner's group and its ancestors. A namesake in another branch is never taken.
    pub fn named_by(&self, owner: &Header, reference: &str) -> Option<&Header> {
        let mut group = parent(&owner.path);
        loop {
            let found = self.at_path(&joined(group, reference));
            if found.is_some() || group.is_empty() || reference.contains('/') {
                return found;
            }
            group = parent(group);
        }
    }

    /// The same for a coordinate, which may also lie in another branch if it is the only one.
    pub fn coordinate_of(&self, owner: &Header, reference: &str) -> Option<&Header> {
        self.named_by(owner, reference)
            .or_else(|| self.find(reference))
    }
}

#[cfg(test)]
mod tests {
    use super::joined;

    #[test]
    fn a_path_is_absolute_or_starts_from_its_group() {
        assert_eq!(joined("a/b", "/c/u"), "c/u");
        assert_eq!(joined("a/b", "../c/u"), "a/c/u");
        assert_eq!(joined("", "u"), "u");
    }
}
