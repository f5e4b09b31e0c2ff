//! The layout of `docs/architecture.md`.

use std::path::Path;

const FLOORS: [&[&str]; 9] = [
    &["error", "guard", "progress", "staged"],
    &["quantity", "table", "check", "testing"],
    &["model"],
    &["propagate", "learn"],
    &["audit", "nominal", "unc"],
    &["study"],
    &["report"],
    &["jobs", "destination", "frames", "reproduce"],
    &["cli", "lib", "main"],
];

fn floor(module: &str) -> Option<usize> {
    FLOORS.iter().position(|modules| modules.contains(&module))
}

fn check(path: &Path, own: usize) {
    if path.is_dir() {
        return path
            .read_dir()
            .unwrap()
            .for_each(|entry| check(&entry.unwrap().path(), own));
    }
    let text = std::fs::read_to_string(path).unwrap();
    for rest in text
        .lines()
        .filter(|line| !line.trim().starts_with("//"))
        .flat_map(|line| line.split("crate::").skip(1))
    {
        let module = rest.split(|c: char| !c.is_alphanumeric()).next().unwrap();
        assert!(
            floor(module) <= Some(own),
            "{} imports {module}",
            path.display()
        );
    }
}

#[test]
fn no_module_imports_from_a_higher_floor() {
    for entry in Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("src")
        .read_dir()
        .unwrap()
    {
        let path = entry.unwrap().path();
        check(
            &path,
            floor(path.file_stem().unwrap().to_str().unwrap()).unwrap(),
        );
    }
}
