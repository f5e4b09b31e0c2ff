//! How figures are drawn: `[figures]`.

use super::FigureFormat;
use super::written::{Keys, Written, section};
use crate::Result;
use crate::error::error;
use crate::study::figures::StatedFigures;

section! {
    /// The size and the formats of a report's figures: `[figures]`.
    #[derive(Default)]
    pub struct Figures;

    /// The width of each figure with its unit, such as `"88 mm"`.
    width(length: &str) => "width": length;
    /// The size of labels, in points.
    font_size(points: f64) => "font_size": points;
    /// The files that are written of each figure.
    formats(formats: &[FigureFormat]) => "formats": formats;
    /// Whether to draw in shades of grey.
    greyscale(is_grey: bool) => "greyscale": is_grey;
}

section! {
    /// Changes to one figure: an entry of `[figures.named]`.
    ///
    /// In a label, `*italic*`, `_{subscript}` and `^{superscript}` are typeset.
    #[derive(Default)]
    pub struct FigureChanges;

    /// The label of the x axis.
    x_label(label: &str) => "x_label": label;
    /// The label of the y axis.
    y_label(label: &str) => "y_label": label;
    /// The ends of the x axis.
    x_limits(low: f64, high: f64) => "x_limits": &[low, high][..];
    /// The ends of the y axis.
    y_limits(low: f64, high: f64) => "y_limits": &[low, high][..];
    /// This figure's width with its unit.
    width(length: &str) => "width": length;
    /// The height of the area within its axes, with its unit.
    height(length: &str) => "height": length;
}

impl From<FigureFormat> for Written {
    fn from(format: FigureFormat) -> Self {
        format.extension().into()
    }
}

impl Figures {
    /// Changes the figure whose files have this name, such as `bias`.
    pub fn named(self, name: &str, changes: FigureChanges) -> Self {
        Self(self.0.with_entry("named", name, changes))
    }

    /// A JSON object with the section's keys, for settings that arrive from another language.
    pub fn from_json(settings: &str) -> Result<Self> {
        let entries: serde_json::Map<_, _> = serde_json::from_str(settings).map_err(
            |e| error!(Setting: "the settings of figures cannot be read: {e}; give keys with their values"),
        )?;
        let add = |keys: Keys, (key, value): (String, _)| keys.with(&key, Written::Plain(value));
        Ok(Self(entries.into_iter().fold(Keys::default(), add)))
    }

    pub(crate) fn stated(self) -> StatedFigures {
        let section = Written::from(self).into_json("", &mut Vec::new());
        StatedFigures::of_json("the figures' settings", &section)
    }
}

impl FigureChanges {
    /// A new label for an entry of the legend, which is named as in the figure's CSV file.
    pub fn legend(self, present: &str, label: &str) -> Self {
        Self(self.0.with_entry("legend", present, label))
    }
}
