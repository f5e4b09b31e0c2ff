//! Text in the embedded font: its letters, their widths, and where lines break.

use crate::report::typeset::{Script, Typeset};
use ab_glyph::{Font, FontRef, GlyphId};
use std::sync::LazyLock;

/// The size of the font in a scene's units, which are points at the default size.
pub const EM: f64 = 8.0;
pub const LINE_HEIGHT: f64 = 1.25 * EM;
/// The size of subscripts and superscripts, which keeps them above the 6 pt that journals ask for.
const SCRIPT_SIZE: f64 = 0.8 * EM;
const SUBSCRIPT_RISE: f64 = -0.2 * EM;
const SUPERSCRIPT_RISE: f64 = 0.38 * EM;
/// No label has room for more letters, so the rest need not be measured.
const MOST_LETTERS: usize = 300;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Face {
    Upright,
    Italic,
}

impl Face {
    pub fn file(self) -> &'static [u8] {
        match self {
            Self::Upright => dejavu::sans::regular(),
            Self::Italic => dejavu::sans::oblique(),
        }
    }

    pub fn font(self) -> &'static FontRef<'static> {
        static FONTS: LazyLock<[FontRef; 2]> = LazyLock::new(|| {
            [Face::Upright, Face::Italic]
                .map(|face| FontRef::try_from_slice(face.file()).expect("the font is built in"))
        });
        &FONTS[self as usize]
    }

    /// A length in the font's own units, as a share of its size.
    pub fn in_ems(self, length: f32) -> f64 {
        f64::from(length / self.font().units_per_em().unwrap_or(1.0))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Letter {
    pub character: char,
    pub face: Face,
    pub script: Script,
    pub glyph: GlyphId,
}

impl Letter {
    fn new(character: char, italic: bool, script: Script) -> Self {
        // XML can hold neither control characters nor these two.
        let is_unfit = character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}');
        let character = if is_unfit { ' ' } else { character };
        // The italic face has fewer letters.
        let face = if italic && Face::Italic.font().glyph_id(character) != GlyphId(0) {
            Face::Italic
        } else {
            Face::Upright
        };
        Self {
            character,
            face,
            script,
            glyph: face.font().glyph_id(character),
        }
    }

    pub fn size(self) -> f64 {
        match self.script {
            Script::Normal => EM,
            Script::Subscript | Script::Superscript => SCRIPT_SIZE,
        }
    }

    /// Its height above the baseline.
    pub fn rise(self) -> f64 {
        match self.script {
            Script::Normal => 0.0,
            Script::Subscript => SUBSCRIPT_RISE,
            Script::Superscript => SUPERSCRIPT_RISE,
        }
    }

    /// In ems.
    pub fn advance(self) -> f64 {
        let advance = self.face.font().h_advance_unscaled(self.glyph);
        self.face.in_ems(advance)
    }

    pub fn width(self) -> f64 {
        self.size() * self.advance()
    }
}

/// One line of text.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Line(pub Vec<Letter>);

impl Line {
    pub fn of(text: &Typeset) -> Self {
        let letters = text.runs().iter().flat_map(|run| {
            let characters = run.text.chars();
            characters.map(|character| Letter::new(character, run.italic, run.script))
        });
        Self(letters.take(MOST_LETTERS).collect())
    }

    pub fn literal(text: &str) -> Self {
        Self::of(&text.into())
    }

    pub fn width(&self) -> f64 {
        self.0.iter().map(|letter| letter.width()).sum()
    }

    /// The stretches in one style.
    pub fn runs(&self) -> impl Iterator<Item = &[Letter]> {
        self.0
            .chunk_by(|a, b| a.face == b.face && a.script == b.script)
    }

    pub fn widest_word(&self) -> f64 {
        let words = self.0.split(|letter| letter.character == ' ');
        widest(&words.map(|word| Self(word.into())).collect::<Vec<_>>())
    }

    /// Cut with an ellipsis if it is wider than `width`.
    pub fn fitted(mut self, width: f64) -> Self {
        if self.letters_within(width) < self.0.len() {
            let ellipsis = Letter::new('…', false, Script::Normal);
            self.0
                .truncate(self.letters_within(width - ellipsis.width()));
            self.0.push(ellipsis);
        }
        self
    }

    /// In at most `most` lines of this width, of which the last may be cut.
    pub fn wrapped(mut self, width: f64, most: usize) -> Vec<Self> {
        let mut lines = Vec::new();
        while lines.len() + 1 < most && self.letters_within(width) < self.0.len() {
            let rest = self.0.split_off(self.break_within(width));
            self.0.pop_if(|letter| letter.character == ' ');
            lines.push(std::mem::replace(&mut self, Self(rest)));
        }
        if !self.0.is_empty() {
            lines.push(self.fitted(width));
        }
        lines
    }

    fn letters_within(&self, width: f64) -> usize {
        // A text must fit the width that was measured of it, however the sum was rounded.
        let mut room = width + 1e-6;
        let fits = |letter: &&Letter| {
            room -= letter.width();
            room >= 0.0
        };
        self.0.iter().take_while(fits).count()
    }

    /// After a space if there is one, then after a joint in a name, and else anywhere.
    fn break_within(&self, width: f64) -> usize {
        let fitting = self.letters_within(width);
        let last_of = |marks: &[char], letters: &[Letter]| {
            let is_break = |letter: &Letter| {
                marks.contains(&letter.character) && letter.script == Script::Normal
            };
            letters.iter().rposition(is_break).map(|at| at + 1)
        };
        last_of(&[' '], &self.0[..=fitting])
            .or_else(|| last_of(&['_', '.', '-', '/'], &self.0[..fitting]))
            .unwrap_or(fitting.max(1))
    }
}

pub fn widest<'a>(lines: impl IntoIterator<Item = &'a Line>) -> f64 {
    lines.into_iter().map(Line::width).fold(0.0, f64::max)
}

pub fn height_of(lines: &[Line]) -> f64 {
    lines.len() as f64 * LINE_HEIGHT
}

/// A number as it is printed: with a true minus, and `2e-5` as 2×10⁻⁵.
pub fn numeral(number: &str) -> Typeset {
    let number = number.replace('-', "−");
    Typeset::markup(&match number.split_once('e') {
        Some(("1", power)) => format!("10^{{{power}}}"),
        Some((digits, power)) => format!("{digits}×10^{{{power}}}"),
        None => number,
    })
}
