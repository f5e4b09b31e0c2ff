//! Words a remedy for the command that prints it.
//!
//! Code that serves several commands names a setting in both ways: ``Set `loss` under [verdict]
//! (--max-loss).`` A job with a study then says ``Set `loss` under [verdict].``, and one without
//! says `Set --max-loss.`

/// The flags that every command takes, with a study or without.
pub const COMMON_FLAGS: &[&str] = &[
    "--check",
    "--convert-units",
    "--dates",
    "--decimal",
    "--delimiter",
    "--encoding",
    "--figures",
    "--json",
    "--missing",
    "--out",
    "--report",
    "--sampling",
    "--seed",
    "--sheet",
    "--skip-bad-rows",
    "--threads",
];

/// Flags without a value, and the keys that say the same.
const SWITCHES: &[(&str, &str)] = &[("--logits", "logits = true")];

/// Where a job has its settings.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Wording {
    Study,
    Flags,
}

impl Wording {
    pub fn of_command(command: &str) -> Self {
        match command {
            "audit" | "budget" | "classify" => Self::Study,
            _ => Self::Flags,
        }
    }

    /// What the message quotes may be the user's, and stays as it is.
    pub fn apply(self, message: &str) -> String {
        let mut worded = String::new();
        let mut rest = message;
        while let Some(next) = rest.chars().next() {
            let starts_a_word = worded.is_empty() || worded.ends_with([' ', '(']);
            let replaced = match self {
                Self::Study => without_flag(rest, starts_a_word),
                Self::Flags => without_section(rest),
            };
            rest = match replaced {
                Some(Replacement { text, after }) => {
                    worded += &text;
                    after
                }
                None => {
                    let kept = quotation(rest).map_or(next.len_utf8(), str::len);
                    worded += &rest[..kept];
                    &rest[kept..]
                }
            };
        }
        worded
    }

    pub fn apply_to_each<'a>(self, messages: impl IntoIterator<Item = &'a mut String>) {
        for message in messages {
            *message = self.apply(message);
        }
    }
}

/// What stands for the start of a text, and the text after that start.
struct Replacement<'a> {
    text: String,
    after: &'a str,
}

/// Drops ` (--flag …)`, and turns a flag on its own into the key of that name.
fn without_flag(text: &str, starts_a_word: bool) -> Option<Replacement<'_>> {
    let own_flag = |text| flag(text).filter(|flag| !COMMON_FLAGS.contains(flag));
    if let Some(inside) = text.strip_prefix(" (") {
        own_flag(inside)?;
        let (_, after) = inside.split_once(')')?;
        let text = String::new();
        return Some(Replacement { text, after });
    }
    let flag = own_flag(text).filter(|_| starts_a_word)?;
    let key = match SWITCHES.iter().find(|(switch, _)| *switch == flag) {
        Some((_, key)) => key.to_string(),
        None => flag.trim_start_matches('-').replace('-', "_"),
    };
    Some(Replacement {
        text: format!("`{key}`"),
        after: &text[flag.len()..],
    })
}

/// Turns `` `key` under [section] (--flag …)`` into `--flag …`.
fn without_section(text: &str) -> Option<Replacement<'_>> {
    let key = quotation(text)?;
    let (_, after_section) = text[key.len()..]
        .strip_prefix(" under [")?
        .split_once(']')?;
    let (flags, after) = after_section.strip_prefix(" (")?.split_once(')')?;
    flag(flags)?;
    let text = flags.into();
    Some(Replacement { text, after })
}

/// The text in backticks or double quotes that `text` starts with, including them.
fn quotation(text: &str) -> Option<&str> {
    let mark = text.chars().next().filter(|c| ['`', '"'].contains(c))?;
    let closing = 1 + text[1..].find(mark)?;
    Some(&text[..=closing])
}

/// The flag that `text` starts with.
fn flag(text: &str) -> Option<&str> {
    let name = text.strip_prefix("--")?;
    let end = text.find(|c: char| !c.is_ascii_lowercase() && c != '-');
    let is_flag = name.starts_with(|c: char| c.is_ascii_lowercase());
    is_flag.then(|| &text[..end.unwrap_or(text.len())])
}

#[cfg(test)]
mod tests {
    use super::Wording;

    #[test]
    fn each_kind_of_job_keeps_the_setting_that_it_takes() {
        let both = "Set `loss` under [verdict] (--max-loss).";
        assert_eq!(Wording::Study.apply(both), "Set `loss` under [verdict].");
        assert_eq!(Wording::Flags.apply(both), "Set --max-loss.");
        assert_eq!(
            Wording::Study.apply("give --classes or --logits"),
            "give `classes` or `logits = true`"
        );
    }

    #[test]
    fn common_flags_and_quotations_stay() {
        let message = "`x --y` in a--b.csv is \"é (--z)\"; set `dates` (--dates day_first) `";
        for wording in [Wording::Study, Wording::Flags] {
            assert_eq!(wording.apply(message), message);
        }
    }
}
