//! A temporary folder to run the program in.

use serde_json::Value;
use std::path::PathBuf;
use std::process::{Command, Output};

#[derive(Debug)]
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A sandbox that holds `study.toml`.
    pub fn with_study(study: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("study.toml", study);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Copies a file from `tests/fixtures`, under its own name.
    pub fn fixture(&self, path: &str) -> &Self {
        let source = PathBuf::from(env!("CARGO_MANIFEST_DIR"))
            .join("tests/fixtures")
            .join(path);
        std::fs::copy(&source, self.0.path().join(source.file_name().unwrap())).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The program with arguments that are separated by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mlgum"));
        command
            .args(arguments.split(' '))
            .current_dir(self.0.path())
            .env("MLGUM_DATA", self.path("data sets"))
            .env("NO_PROXY", "127.0.0.1");
        command
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    #[track_caller]
    pub fn text(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{arguments} --json"))).unwrap()
    }

    #[track_caller]
    pub fn assert_refused(&self, arguments: &str, said: &str) {
        let output = self.run(arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.contains(said), "expected {said:?} in: {message}");
        assert_eq!(output.status.code(), Some(2));
        assert!(output.stdout.is_empty());
    }
}

/// The value at a dotted path such as `calibration.levels.0.mean`.
#[track_caller]
pub fn at<'a>(result: &'a Value, path: &str) -> &'a Value {
    result
        .pointer(&format!("/{}", path.replace('.', "/")))
        .unwrap_or_else(|| panic!("{path} is missing"))
}

#[track_caller]
pub fn number(result: &Value, path: &str) -> f64 {
    at(result, path)
        .as_f64()
        .unwrap_or_else(|| panic!("{path} is {}", at(result, path)))
}

#[track_caller]
pub fn assert_near(result: &Value, path: &str, expected: f64, tolerance: f64) {
    let got = number(result, path);
    assert!(
        (got - expected).abs() <= tolerance,
        "{path} is {got}, expected {expected} ± {tolerance}"
    );
}

#[track_caller]
pub fn assert_warns(result: &Value, said: &str) {
    assert!(
        result["warnings"].to_string().contains(said),
        "expected {said:?} in {}",
        result["warnings"]
    );
}

pub fn failed_checks(result: &Value) -> Vec<&str> {
    let checks = result["verdict"]["checks"].as_array().unwrap();
    checks
        .iter()
        .filter(|check| check["status"] == "failed")
        .map(|check| check["name"].as_str().unwrap())
        .collect()
}

/// A sensor that reads x = y/2 with a noise of 0.01, and a model of it with a gain and an offset.
/// So u_model is 0.02, and u_physical is 0.2.
pub const SENSOR: &str = r#"
[model]
equations = ["y = 1.02*2*x + 0.5"]

[simulation]
equations = ["x = y/2 + noise"]
draws.noise = { value = 0, u = 0.01 }

[calibration]
simulate = { from = 10, to = 100, step = 5, instances = 100 }

[inputs.x]
value = 20.0
u = 0.1

[propagation]
draws = 100_000
"#;

/// A table with a header and `count` rows. Neither the header nor a row ends its line.
pub fn csv(header: &str, count: usize, row: impl Fn(usize) -> String) -> String {
    let rows: String = (0..count).map(|i| row(i) + "\n").collect();
    format!("{header}\n{rows}")
}

/// Deterministic values that are spread evenly from −1 to 1.
pub fn scatter(row: usize) -> f64 {
    2.0 * (row as f64 * 0.618_033_988_749_895).fract() - 1.0
}

#[track_caller]
pub fn budget(study: &str) -> Value {
    Sandbox::with_study(study).json("budget study.toml")
}

/// Standard normal draws.
pub fn normal(count: usize, seed: u64) -> Vec<f64> {
    use rand::{RngExt, SeedableRng};
    let mut generator = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let draw = |_| generator.sample(rand_distr::StandardNormal);
    (0..count).map(draw).collect()
}
