//! `[figures]`: the size and the formats of figures, and changes to single ones.

use super::Study;
use super::root::FIGURES;
use crate::Result;
use crate::error::error;
use crate::setting::Structure::{ByName, Pair, Table};
use crate::setting::{
    Choice, Entry, Flag, Key, Node, Number, OneOrMore, Section, Shape, Text, Type, keys,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use std::collections::BTreeMap;
use std::ops::RangeInclusive;

const POINTS_PER_INCH: f64 = 72.0;
/// A column of a journal with two, in points.
pub const DEFAULT_WIDTH: f64 = 3.5 * POINTS_PER_INCH;
/// The least that most journals take, in points.
const DEFAULT_FONT_SIZE: f64 = 8.0;
/// A figure that is narrower than this many font sizes has no room beside its labels.
const NARROWEST_IN_EMS: f64 = 18.0;

/// Each with its length in points.
const UNITS: [(&str, f64); 4] = [
    ("in", POINTS_PER_INCH),
    ("cm", POINTS_PER_INCH / 2.54),
    ("mm", POINTS_PER_INCH / 25.4),
    ("pt", 1.0),
];
const LENGTHS: RangeInclusive<f64> = 0.5 * POINTS_PER_INCH..=20.0 * POINTS_PER_INCH;

keys! {
    pub KEYS:
    /// The width of each figure, such as "88 mm" [default: "3.5 in"]
    WIDTH: f64 = "width", Length;
    /// The size of labels in points [default: 8]
    FONT_SIZE: f64 = "font_size", Number::between(5.0, 36.0, "a size from 5 to 36, in points");
    /// The files that are written of each figure [default: all]
    FORMATS: Vec<Format> = "formats", OneOrMore(Choice(&Format::NAMED));
    /// Draws in shades of grey
    GREYSCALE: bool = "greyscale", Flag;
    /// Changes to single figures, by the names of their files
    pub NAMED = "named", ByName(&Table(&[NAMED_KEYS]));
}

keys! {
    NAMED_KEYS:
    /// The label of the x axis; *italic*, _{subscript} and ^{superscript} are typeset
    X_LABEL: String = "x_label", Text;
    /// The label of the y axis
    Y_LABEL: String = "y_label", Text;
    /// The lower and the upper end of the x axis
    X_LIMITS = "x_limits", Pair(&Number::FINITE);
    /// The lower and the upper end of the y axis
    Y_LIMITS = "y_limits", Pair(&Number::FINITE);
    /// New labels in the legend, by the present ones
    LEGEND = "legend", ByName(&Text);
    /// This figure's width
    OWN_WIDTH: f64 = "width", Length;
    /// The height of the area within its axes
    HEIGHT: f64 = "height", Length;
}

/// A length on paper, which is read in points.
#[derive(Debug)]
struct Length;

impl Shape for Length {
    fn schema(&self) -> Json {
        json!({"type": "string", "pattern": "^ *[0-9.]+ *(in|cm|mm|pt) *$"})
    }
}

impl Type<f64> for Length {
    fn read(&self, entry: Entry) -> Result<f64> {
        let in_points = |&(unit, points): &(&str, f64)| {
            let number = entry.as_text()?.trim().strip_suffix(unit)?;
            Some(points * number.trim().parse::<f64>().ok()?)
        };
        let length = UNITS.iter().find_map(in_points);
        length.filter(|own| LENGTHS.contains(own)).ok_or_else(|| {
            entry.must_be("a length from \"0.5 in\" to \"20 in\", with its unit: in, cm, mm or pt")
        })
    }
}

/// A format in which figures are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Format {
    /// Vector graphics for the web and for editors, whose labels are text.
    Svg,
    /// Pixels, at 300 to the inch.
    Png,
    /// Vector graphics with the fonts embedded.
    Pdf,
}

impl Format {
    pub(crate) const NAMED: [(&str, Self); 3] =
        [("svg", Self::Svg), ("png", Self::Png), ("pdf", Self::Pdf)];

    pub(crate) fn extension(self) -> &'static str {
        let (extension, _) = Self::NAMED[self as usize];
        extension
    }
}

/// Lengths are in points.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FigureSettings {
    pub width: f64,
    pub font_size: f64,
    /// In the order of `Format`, and never empty.
    pub formats: Vec<Format>,
    pub greyscale: bool,
    pub named: BTreeMap<String, Changes>,
}

impl Default for FigureSettings {
    fn default() -> Self {
        Self {
            width: DEFAULT_WIDTH,
            font_size: DEFAULT_FONT_SIZE,
            formats: Format::NAMED.map(|(_, format)| format).into(),
            greyscale: false,
            named: BTreeMap::new(),
        }
    }
}

/// What is stated for one figure. Labels are markup.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Changes {
    pub x: AxisChanges,
    pub y: AxisChanges,
    pub legend: BTreeMap<String, String>,
    pub width: Option<f64>,
    pub height: Option<f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct AxisChanges {
    pub label: Option<String>,
    pub limits: Option<[f64; 2]>,
}

/// A `[figures]` section from a study, a flag or code, not yet checked.
#[derive(Debug, Clone)]
pub struct StatedFigures {
    /// Where it comes from, as messages give it.
    source: String,
    section: Option<Node>,
}

impl StatedFigures {
    pub fn of_study(study: &Study) -> Result<Self> {
        Ok(Self {
            source: study.name.clone(),
            section: study.root()?.get(&FIGURES).map(|entry| entry.node.clone()),
        })
    }

    pub fn of_json(source: &str, section: &Json) -> Self {
        Self {
            source: source.into(),
            section: Node::of_json(section),
        }
    }
}

impl FigureSettings {
    /// These settings with each of `stated` laid over them in turn, key by key.
    pub fn overlaid<'a>(
        mut self,
        stated: impl IntoIterator<Item = &'a StatedFigures>,
    ) -> Result<Self> {
        let mut last_place = String::new();
        for StatedFigures { source, section } in stated {
            if let Some(node) = section {
                let entry = Entry {
                    file: source,
                    key: FIGURES.name,
                    node,
                };
                self.read(&entry.open("[figures]", &FIGURES)?)?;
                last_place = entry.place();
            }
        }
        let own_widths = self.named.values().filter_map(|changes| changes.width);
        let least = NARROWEST_IN_EMS * self.font_size;
        if own_widths.fold(self.width, f64::min) < least {
            let fault = error!(
                Setting: "labels of {} pt leave no room in so narrow a figure; give a `width` of \
                          \"{least} pt\" or more, or a smaller `font_size`",
                self.font_size
            );
            return Err(fault.at(last_place));
        }
        Ok(self)
    }

    fn read(&mut self, section: &Section) -> Result<()> {
        self.width = section.read(&WIDTH)?.unwrap_or(self.width);
        self.font_size = section.read(&FONT_SIZE)?.unwrap_or(self.font_size);
        self.greyscale = section.read(&GREYSCALE)?.unwrap_or(self.greyscale);
        if let Some(entry) = section.get(&FORMATS) {
            self.formats = FORMATS.of(entry)?;
            self.formats.sort_unstable();
            self.formats.dedup();
            if self.formats.is_empty() {
                return Err(entry.error("`formats` is empty; name one or more of pdf, svg and png"));
            }
        }
        for entry in section.entries(&NAMED)? {
            let own = entry.open(format!("[figures.named.{}]", entry.key), &NAMED)?;
            self.named.entry(entry.key.into()).or_default().read(&own)?;
        }
        Ok(())
    }
}

impl Changes {
    fn read(&mut self, section: &Section) -> Result<()> {
        self.x.read(section, &X_LABEL, section.get(&X_LIMITS))?;
        self.y.read(section, &Y_LABEL, section.get(&Y_LIMITS))?;
        self.width = section.read(&OWN_WIDTH)?.or(self.width);
        self.height = section.read(&HEIGHT)?.or(self.height);
        for entry in section.entries(&LEGEND)? {
            self.legend.insert(entry.key.into(), entry.text()?.into());
        }
        Ok(())
    }
}

impl AxisChanges {
    fn read(
        &mut self,
        section: &Section,
        label: &Key<String>,
        limits: Option<Entry>,
    ) -> Result<()> {
        self.label = section.read(label)?.or(self.label.take());
        if let Some(entry) = limits {
            let ends: Result<Vec<_>> = entry.items().map(Entry::number).collect();
            self.limits = match ends?[..] {
                [low, high] if low < high && (high - low).is_finite() => Some([low, high]),
                _ => {
                    let key = entry.key;
                    let remedy = "give two numbers, the lower first, such as [0, 1.5]";
                    return Err(entry.error(format!("`{key}` is no range; {remedy}")));
                }
            };
        }
        Ok(())
    }
}
