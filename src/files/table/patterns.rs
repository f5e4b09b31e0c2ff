//! Chooses names by a pattern, in which `*` stands for any text.

use super::header::without_unit;
use super::naming::{NameIndex, folded};

pub fn is_pattern(name: &str) -> bool {
    name.contains('*')
}

/// Whether `name` fits `pattern` letter for letter.
fn fits(pattern: &str, name: &str) -> bool {
    let Some((start, pattern)) = pattern.split_once('*') else {
        return pattern == name;
    };
    let (middle, end) = pattern.rsplit_once('*').unwrap_or(("", pattern));
    let inside = name
        .strip_prefix(start)
        .and_then(|rest| rest.strip_suffix(end));
    let mut rest = inside;
    for part in middle.split('*') {
        rest = rest.and_then(|rest| Some(rest.split_once(part)?.1));
    }
    rest.is_some()
}

/// The places of the names that `pattern` stands for. As for a single column, the strictest rule
/// that any name meets decides, so `p5_*` does not take `p50_a` beside `p5_a`.
pub fn chosen_by(pattern: &str, names: &[String]) -> Vec<usize> {
    let exact: Vec<_> = (0..names.len()).filter(|&i| names[i] == pattern).collect();
    if !exact.is_empty() {
        return exact;
    }
    if !is_pattern(pattern) {
        return NameIndex::of(names).matching(pattern).to_vec();
    }
    let loose = folded(pattern);
    let rules: [&dyn Fn(&str) -> bool; 2] = [
        &|name| fits(pattern, name) || fits(pattern, without_unit(name)),
        &|name| fits(&loose, &folded(name)) || fits(&loose, &folded(without_unit(name))),
    ];
    let fitting = |rule: &dyn Fn(&str) -> bool| -> Vec<_> {
        (0..names.len()).filter(|&i| rule(&names[i])).collect()
    };
    let mut found = rules.into_iter().map(fitting);
    found.find(|found| !found.is_empty()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::names;

    #[test]
    fn a_star_stands_for_any_text_and_strict_rules_come_first() {
        let columns = names(&[
            "p5_a",
            "p50_a",
            "NIR.900 nm",
            "T in (°C)",
            "a*b",
            "axb",
            "a",
        ]);
        for (pattern, places) in [
            ("p5_*", &[0][..]),
            ("P5*", &[0, 1]),
            ("nir*9*nm", &[2]),
            ("*_in", &[3]),
            ("t_in", &[3]),
            ("a*b", &[4]),
            ("a*a", &[]),
            ("*", &[0, 1, 2, 3, 4, 5, 6]),
        ] {
            assert_eq!(chosen_by(pattern, &columns), places, "{pattern}");
        }
    }
}
