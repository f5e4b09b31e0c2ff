//! The letters of one face that a figure uses, embedded as a font of their own.

use super::deflated;
use crate::Result;
use crate::error::error;
use crate::report::figure::text::{Face, Letter};
use ab_glyph::Font;
use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Filter, Finish, Name, Pdf, Rect, Ref, Str};
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use subsetter::GlyphRemapper;

/// A letter's code is the number of its glyph in the subset.
const IDENTITY: SystemInfo = SystemInfo {
    registry: Str(b"Adobe"),
    ordering: Str(b"Identity"),
    supplement: 0,
};

/// A PDF gives a font's lengths in thousandths of its size.
const PER_EM: f64 = 1000.0;
// What a viewer is told of DejaVu Sans. It draws from the embedded outlines, so these are hints.
const BOUNDS: [f32; 4] = [-1021.0, -463.0, 1794.0, 1233.0];
const CAPITAL_HEIGHT: f32 = 729.0;
const STEM_WIDTH: f32 = 90.0;
const SLANT_IN_DEGREES: f32 = -11.0;

pub struct Subset {
    face: Face,
    numbers: GlyphRemapper,
    /// By their codes.
    letters: BTreeMap<u16, Letter>,
}

impl Subset {
    pub fn of<'a>(face: Face, all: impl Iterator<Item = &'a Letter>) -> Self {
        let mut numbers = GlyphRemapper::new();
        let own = all.filter(|letter| letter.face == face);
        let coded = own.map(|&letter| (numbers.remap(letter.glyph.0), letter));
        let letters = coded.collect();
        Self {
            face,
            numbers,
            letters,
        }
    }

    pub fn is_used(&self) -> bool {
        !self.letters.is_empty()
    }

    /// What the page calls it.
    pub fn key(&self) -> Name<'static> {
        match self.face {
            Face::Upright => Name(b"U"),
            Face::Italic => Name(b"I"),
        }
    }

    pub fn codes(&self, letters: &[Letter]) -> Vec<u8> {
        let code = |letter: &Letter| self.numbers.get(letter.glyph.0).unwrap_or(0);
        letters
            .iter()
            .map(code)
            .flat_map(u16::to_be_bytes)
            .collect()
    }

    /// Writes the font's objects, numbered from `next`, and gives the one that a page refers to.
    pub fn embed(&self, pdf: &mut Pdf, next: &mut Ref) -> Result<Ref> {
        let [font, glyphs, descriptor, file, meanings] = [(); 5].map(|()| next.bump());
        let outlines = subsetter::subset(self.face.file(), 0, &self.numbers)
            .map_err(|e| error!("cannot embed the font in a figure: {e}"))?;
        let name = self.name(&outlines);
        let name = Name(name.as_bytes());
        pdf.type0_font(font)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(glyphs)
            .to_unicode(meanings);

        let mut described = pdf.cid_font(glyphs);
        described
            .subtype(CidFontType::Type2)
            .base_font(name)
            .system_info(IDENTITY)
            .font_descriptor(descriptor)
            .cid_to_gid_map_predefined(Name(b"Identity"));
        let advances = self.letters.values();
        let advances = advances.map(|letter| (PER_EM * letter.advance()).round() as f32);
        let first_code = self.letters.keys().next().copied().unwrap_or(0);
        described.widths().consecutive(first_code, advances);
        described.finish();

        self.describe(pdf, descriptor, name, file);
        pdf.stream(file, &deflated(&outlines)?)
            .filter(Filter::FlateDecode)
            .pair(Name(b"Length1"), outlines.len() as i32);
        pdf.stream(meanings, &deflated(&self.meanings())?)
            .filter(Filter::FlateDecode);
        Ok(font)
    }

    /// It starts with six capitals that tell this subset from those in a paper's other figures.
    fn name(&self, outlines: &[u8]) -> String {
        let checksum = Sha256::digest(outlines);
        let capitals = checksum.iter().map(|byte| char::from(b'A' + byte % 26));
        let tag: String = capitals.take(6).collect();
        match self.face {
            Face::Upright => format!("{tag}+DejaVuSans"),
            Face::Italic => format!("{tag}+DejaVuSans-Oblique"),
        }
    }

    fn describe(&self, pdf: &mut Pdf, descriptor: Ref, name: Name, file: Ref) {
        let font = self.face.font();
        let scaled = |length: f32| (PER_EM * self.face.in_ems(length)).round() as f32;
        let is_italic = self.face == Face::Italic;
        let mut flags = FontFlags::SYMBOLIC;
        flags.set(FontFlags::ITALIC, is_italic);
        let [left, bottom, right, top] = BOUNDS;
        pdf.font_descriptor(descriptor)
            .name(name)
            .flags(flags)
            .bbox(Rect::new(left, bottom, right, top))
            .italic_angle(if is_italic { SLANT_IN_DEGREES } else { 0.0 })
            .ascent(scaled(font.ascent_unscaled()))
            .descent(scaled(font.descent_unscaled()))
            .cap_height(CAPITAL_HEIGHT)
            .stem_v(STEM_WIDTH)
            .font_file2(file);
    }

    /// The character of each code, so that labels can be searched and copied.
    fn meanings(&self) -> Vec<u8> {
        let mut map = UnicodeCmap::<u16>::new(Name(b"Custom"), IDENTITY);
        // Code 0 stands for every character that the font lacks.
        for (&code, letter) in self.letters.range(1..) {
            map.pair(code, letter.character);
        }
        map.finish().to_vec()
    }
}
