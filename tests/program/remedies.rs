//! A remedy names only flags and keys that the command which prints it takes.

use crate::sandbox::*;
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use syn::visit::{self, Visit};

/// The texts of a source file, without those of its attributes and tests.
#[derive(Default)]
struct Texts(Vec<String>);

impl Texts {
    fn of_tokens(&mut self, mut cursor: syn::buffer::Cursor) {
        while let Some((_, next)) = cursor.token_tree() {
            if let Some((inside, ..)) = cursor.any_group() {
                self.of_tokens(inside);
            } else if let Some((literal, _)) = cursor.literal() {
                self.visit_lit(&syn::Lit::new(literal));
            }
            cursor = next;
        }
    }
}

impl Visit<'_> for Texts {
    fn visit_attribute(&mut self, _: &syn::Attribute) {}

    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        if module.ident != "tests" {
            visit::visit_item_mod(self, module);
        }
    }

    fn visit_lit_str(&mut self, text: &syn::LitStr) {
        self.0.push(text.value());
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.of_tokens(syn::buffer::TokenBuffer::new2(call.tokens.clone()).begin());
    }
}

/// Each message of the program, with its file's path inside `src`.
fn messages() -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut unvisited: Vec<PathBuf> = vec![root.clone()];
    let mut messages = Vec::new();
    while let Some(path) = unvisited.pop() {
        let name = path.strip_prefix(&root).unwrap().to_string_lossy();
        let name = name.replace('\\', "/");
        if path.is_dir() {
            unvisited.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if name.ends_with(".rs") && !name.contains("test") && name != "remedy.rs" {
            let mut texts = Texts::default();
            texts.visit_file(&syn::parse_file(&std::fs::read_to_string(&path).unwrap()).unwrap());
            let sentences = texts.0.into_iter().filter(|text| text.contains(' '));
            messages.extend(sentences.map(|text| (name.clone(), text)));
        }
    }
    messages
}

fn flags_in(text: &str) -> BTreeSet<String> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    let is_flag = |word: &&str| {
        word.strip_prefix("--")
            .is_some_and(|name| name.starts_with(|c: char| c.is_ascii_lowercase()))
    };
    words.filter(is_flag).map(String::from).collect()
}

fn unquoted(text: &str) -> String {
    text.split('`').step_by(2).collect::<Vec<_>>().join("`")
}

fn quoted(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

/// Asks the program for each command's flags, once.
#[derive(Default)]
struct Help(BTreeMap<String, BTreeSet<String>>);

impl Help {
    fn flags(&mut self, command: &str) -> &BTreeSet<String> {
        self.0.entry(command.into()).or_insert_with(|| {
            let help = Sandbox::new().text(&format!("{command} --help"));
            let starts = help
                .lines()
                .filter_map(|line| line.split_whitespace().next());
            starts.flat_map(flags_in).collect()
        })
    }

    /// The flags in the message that `command` refuses. A quoted command line answers for its own.
    fn refused(&mut self, command: &str, message: &str) -> Vec<String> {
        let mut named = vec![(command.to_string(), flags_in(&unquoted(message)))];
        for line in quoted(message).filter_map(|line| line.strip_prefix("mlgum ")) {
            let is_command = |word: &&str| word.chars().all(|c| c.is_ascii_lowercase());
            let words: Vec<_> = line.split(' ').take_while(is_command).take(2).collect();
            if !words.is_empty() {
                named.push((words.join(" "), flags_in(line)));
            }
        }
        let refused = |(command, flags): (String, BTreeSet<String>)| &flags - self.flags(&command);
        named.into_iter().flat_map(refused).collect()
    }
}

#[test]
fn every_flag_in_the_source_is_taken_by_the_commands_that_print_it() {
    let parts: BTreeMap<String, Vec<String>> =
        toml::from_str(include_str!("../remedies.toml")).unwrap();
    let only_common_flags = vec!["budget".to_string()];
    let mut help = Help::default();
    let mut faults = Vec::new();
    for (file, message) in messages() {
        let part = parts.iter().rfind(|(part, _)| file.starts_with(*part));
        for command in part.map_or(&only_common_flags, |(_, commands)| commands) {
            for flag in help.refused(command, &message) {
                faults.push(format!("{file}: `{command}` refuses {flag}: {message}"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
    assert_eq!(help.refused("budget", "or --target."), ["--target"]);
    assert_eq!(
        help.refused("verify", "`mlgum measure --update`"),
        ["--update"]
    );
}

/// The keys at any depth of a part of the schema.
fn keys(schema: &Value, part: &Value, found: &mut BTreeSet<String>) {
    let Some(members) = part.as_object() else {
        let items = part.as_array().into_iter().flatten();
        return items.for_each(|item| keys(schema, item, found));
    };
    for (name, member) in members {
        if let ("$ref", Some(target)) = (&name[..], member.as_str()) {
            if found.insert(target.into()) {
                keys(schema, schema.pointer(&target[1..]).unwrap(), found);
            }
        } else if let ("properties", Some(own)) = (&name[..], member.as_object()) {
            found.extend(own.keys().cloned());
        }
        keys(schema, member, found);
    }
}

/// The keys that follow a verb of a remedy or stand before "under", each with any section.
fn keys_in(message: &str) -> Vec<(&str, Option<&str>)> {
    const VERBS: [&str; 5] = ["set ", "Set ", "lower ", "raise ", "setting "];
    let pieces: Vec<_> = message.split('`').collect();
    let mut found = Vec::new();
    for around in pieces.windows(3).step_by(2) {
        let [before, quotation, after] = [around[0], around[1], around[2]];
        let key = quotation.split(' ').next().unwrap();
        let section = after
            .strip_prefix(" under [")
            .and_then(|rest| rest.split(']').next());
        let is_setting = section.is_some() || VERBS.iter().any(|verb| before.ends_with(verb));
        if is_setting && !quotation.contains('{') && !before.ends_with("data set ") {
            found.push((key, section.map(|name| name.trim_start_matches('['))));
        }
    }
    found
}

#[test]
fn every_key_in_the_source_is_one_of_its_section() {
    let schema: Value = serde_json::from_str(&Sandbox::new().text("schema")).unwrap();
    let mut checked = 0;
    for (file, message) in messages() {
        for (key, section) in keys_in(&message) {
            let section = section.and_then(|name| name.split('.').next());
            let part = section.map_or(&schema, |name| &schema["properties"][name]);
            let mut known = BTreeSet::new();
            keys(&schema, part, &mut known);
            assert!(known.contains(key), "{file}: {message}");
            checked += 1;
        }
    }
    assert!(checked > 20);
}

/// Every warning, piece of advice and remedy of a result.
fn remedies<'a>(value: &'a Value, key: &str) -> Vec<&'a str> {
    match value {
        Value::Object(members) => members
            .iter()
            .flat_map(|(key, v)| remedies(v, key))
            .collect(),
        Value::Array(items) => items.iter().flat_map(|item| remedies(item, key)).collect(),
        Value::String(text) if ["warnings", "advice", "remedy"].contains(&key) => vec![text],
        _ => Vec::new(),
    }
}

#[test]
fn a_result_names_the_flags_or_the_keys_of_its_own_command() {
    let sandbox = Sandbox::new();
    // The errors drift, so that the remedy on time is given.
    let row = |i: usize| {
        let p = (i % 10) as f64 + 0.01 * i as f64 + 0.05 * scatter(i);
        format!("{},{p},{}", i % 10, ["low", "high"][i % 10 / 5])
    };
    sandbox.write("t.csv", csv("r,p,class", 200, row));
    sandbox.write("pmfs.csv", "a,b,truth\n0.3,0.7,b\n0.6,0.4,a\n");
    sandbox.write(
        "audit.toml",
        "model.equations = ['r = p']\ncalibration.data = 't.csv'",
    );
    let classify = "model = { train = 'qda', inputs = ['p'] }\nmeasurand.name = 'class'\n\
                    training.data = 't.csv'\ntests = [{ fraction = 0.5 }]";
    sandbox.write("classify.toml", classify);
    let mut help = Help::default();
    for (arguments, expected) in [
        ("audit audit.toml", "Set `target` under [verdict]."),
        ("classify classify.toml", "Set `loss` under [verdict]."),
        (
            "calibrate t.csv --reference r --prediction p",
            "Set --target.",
        ),
        ("score pmfs.csv --label truth --by truth", "Set --max-loss."),
    ] {
        let has_study = arguments.ends_with(".toml");
        let (command, _) = arguments.split_once(' ').unwrap();
        let result = sandbox.json(arguments);
        let remedies = remedies(&result, "");
        assert!(remedies.contains(&expected), "{remedies:#?}");
        for remedy in remedies {
            let refused = help.refused(if has_study { "budget" } else { command }, remedy);
            assert!(refused.is_empty(), "{command}: {remedy}");
            let needs_study = remedy.contains(" [") && remedy.contains(']');
            let says_so = ["audit", "study"].iter().any(|word| remedy.contains(word));
            assert!(has_study || !needs_study || says_so, "{command}: {remedy}");
        }
    }
}

#[test]
fn a_study_is_told_its_key_for_logits_and_the_key_works() {
    let study = |more: &str| {
        format!(
            "model.equations = ['y = x*(c == \"a\")']\ninputs.x = {{ value = 2, u = 0.1 }}\n\
             inputs.c.pmf = {{ file = 't.csv', row = 1, classes = ['a', 'b']{more} }}\n\
             propagation.draws = 1000"
        )
    };
    let sandbox = Sandbox::with_study(&study(""));
    sandbox.write("t.csv", "a,b\n3,3\n");
    sandbox.assert_refused("budget study.toml", "give `logits = true`");
    sandbox.write("study.toml", study(", logits = true"));
    assert_near(
        &sandbox.json("budget study.toml"),
        "outputs.y.gum.value",
        1.0,
        1e-9,
    );
}

#[test]
fn an_error_names_its_own_file_and_its_own_cause() {
    let sandbox = Sandbox::with_study(SENSOR);
    sandbox.text("audit study.toml --out m");
    sandbox.write("t.csv", "x\n20\n");
    sandbox.write("gas.nc", include_bytes!("../../experiments/ideal-gas.nc"));
    for (arguments, said) in [
        ("score none.csv", "check the name\n"),
        ("audit m", "it is a folder"),
        ("score m/model.mlgum", "a saved model, where a table"),
        ("verify m/model.mlgum t.csv", "--reference"),
        (
            "measure m/model.mlgum t.csv --out t.csv/a.csv",
            "a file stands where",
        ),
        (
            "measure m/model.mlgum t.csv --out a.json",
            "--out takes a folder",
        ),
        (
            "unc propagate gas.nc --equation y=T --out y.csv",
            "--out takes a folder",
        ),
        (
            "unc propagate gas.nc --model no.mlgum",
            "error: cannot read no.mlgum",
        ),
        ("unc show none.nc", "check the name"),
        ("init budget --out none/a.toml", "make its folder"),
    ] {
        sandbox.assert_refused(arguments, said);
    }
}
