//! The layout of `docs/architecture.md`: a module names only what lies on its floor or below.

use std::path::{Path, PathBuf};
use syn::visit::{self, Visit};

const FLOORS: [&[&str]; 11] = [
    &["error", "panics", "progress", "remedy"],
    &["quantity", "check", "setting", "testing"],
    &["model"],
    &["propagate", "learn"],
    &["audit", "nominal", "field"],
    &["files"],
    &["study"],
    &["jobs"],
    &["report"],
    &["api"],
    &["cli", "lib", "main"],
];

/// The names that any floor may take from the crate's root. Its other re-exports would hide the
/// floor that they come from.
const COMMON: [&str; 3] = ["Error", "ErrorKind", "Result"];

fn floor(module: &str) -> Option<usize> {
    FLOORS.iter().position(|modules| modules.contains(&module))
}

/// Collects the names that a file takes from the crate's root.
struct RootNames {
    /// The number of `super` that lead from the present module to the root.
    depth: usize,
    names: Vec<String>,
}

impl RootNames {
    fn note(&mut self, path: &[String]) {
        let climbed = path.iter().take_while(|part| *part == "super").count();
        if path.first().is_some_and(|first| first == "crate") {
            self.names.extend(path.get(1).cloned());
        } else if climbed > 0 && climbed == self.depth {
            self.names.extend(path.get(climbed).cloned());
        }
    }

    fn note_tree(&mut self, tree: &syn::UseTree, prefix: &[String]) {
        let with = |name: String| [prefix, &[name]].concat();
        match tree {
            syn::UseTree::Path(path) => self.note_tree(&path.tree, &with(path.ident.to_string())),
            syn::UseTree::Name(name) => self.note(&with(name.ident.to_string())),
            syn::UseTree::Rename(rename) => self.note(&with(rename.ident.to_string())),
            syn::UseTree::Glob(_) => self.note(&with("*".into())),
            syn::UseTree::Group(group) => {
                for item in &group.items {
                    self.note_tree(item, prefix);
                }
            }
        }
    }
}

impl Visit<'_> for RootNames {
    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        self.depth += 1;
        visit::visit_item_mod(self, module);
        self.depth -= 1;
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.note_tree(&item.tree, &[]);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let parts = path.segments.iter().map(|part| part.ident.to_string());
        self.note(&parts.collect::<Vec<_>>());
        visit::visit_path(self, path);
    }

    /// A macro's arguments are not parsed, so paths are looked for in their text.
    fn visit_macro(&mut self, call: &syn::Macro) {
        let text = call.tokens.to_string().replace(" :: ", "::");
        for word in text.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c)) {
            self.note(&word.split("::").map(String::from).collect::<Vec<_>>());
        }
        visit::visit_macro(self, call);
    }
}

/// What the file at `path`, relative to `src`, names and may not.
fn forbidden_names(path: &Path, source: &str) -> Vec<String> {
    let top = Path::new(path.iter().next().unwrap()).file_stem().unwrap();
    let own = floor(top.to_str().unwrap()).expect("every module has a floor");
    let mut found = RootNames {
        depth: path.iter().count() - usize::from(path.ends_with("mod.rs")),
        names: Vec::new(),
    };
    found.visit_file(&syn::parse_file(source).unwrap());
    let sees_the_public_api = Some(own) >= floor("api");
    found.names.retain(|name| match floor(name) {
        Some(other) => other > own,
        None => !sees_the_public_api && !COMMON.contains(&name.as_str()),
    });
    found.names
}

fn rust_files(path: PathBuf) -> Vec<PathBuf> {
    if path.is_dir() {
        let entries = path.read_dir().unwrap();
        return entries
            .flat_map(|entry| rust_files(entry.unwrap().path()))
            .collect();
    }
    let is_rust = path.extension().is_some_and(|extension| extension == "rs");
    is_rust.then_some(path).into_iter().collect()
}

#[test]
fn no_module_imports_from_a_higher_floor() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut faults = Vec::new();
    for path in rust_files(root.clone()) {
        let source = std::fs::read_to_string(&path).unwrap();
        let path = path.strip_prefix(&root).unwrap();
        for name in forbidden_names(path, &source) {
            faults.push(format!("{} imports {name}", path.display()));
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn every_way_of_naming_a_higher_floor_is_found() {
    let file = Path::new("audit/curve.rs");
    for source in [
        "use crate::report::Report;",
        "use crate::{model::Model, report::Report};",
        "use super::super::report::Report;",
        "use super::{Line, super::report as shown};",
        "use crate::Report;",
        "use crate::*;",
        "fn f() -> Vec<crate::report::Report> {}",
        "fn f() { vec![crate::report::new()]; }",
        "mod tests { use super::super::super::report; }",
    ] {
        assert_eq!(forbidden_names(file, source).len(), 1, "{source}");
    }
    let allowed = "use crate::{Result, model::Model}; mod tests { use super::super::Line; }";
    assert_eq!(forbidden_names(file, allowed), [""; 0]);
}
